"""A stimulus for the receivers, whose outputs show only the outcome of detection and timing."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.waveform import random_bursts

_BISECTIONS = 16
_LEVEL, _NOISE = 0.1, 0.3


def marginal_bursts(front: AcquireConfig, rng: np.random.Generator) -> Complex:
    """Pairs of short bursts, just either side of a tie between two lags or of being found."""
    pairs = (_pair(front, rng, fading) for fading in (False, False, False, True, True))
    return np.concatenate([burst for pair in pairs for burst in pair])


def _pair(front: AcquireConfig, rng: np.random.Generator, fading: bool) -> list[Complex]:
    link, port = front.link, front.port("samples")
    sent = np.pad(random_bursts(link, rng, 1, 1).samples[0], (link.fft_size // 2, link.prefix))
    sent = shift_carrier(sent, rng.uniform(-0.5, 0.5), link.fft_size)
    noise = _NOISE * complex_noise(rng, sent.shape)

    def heard(amount: float) -> Complex:
        changed = (1 - amount) * sent if fading else shift_sampling(sent, 0, amount)
        return _LEVEL * (changed + noise)

    def found(amount: float) -> list[int]:
        words = port.bursts(**port.complex_codes(heard(amount)))
        samples = list(AcquireModel(front).push({"samples": words})["result"]["sample"])
        return [len(samples)] if fading else samples

    low, high, at_first = 0.0, 1.0, found(0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if found(middle) == at_first else (low, middle)
    return [heard(low), heard(high)]
