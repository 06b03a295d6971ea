"""A stimulus for the receivers, whose outputs show only which lag of the matched filter won."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.waveform import random_bursts

_PAIRS, _BISECTIONS = 3, 10
_LEVEL, _NOISE = 0.1, 0.3


def timing_ties(front: AcquireConfig, rng: np.random.Generator) -> Complex:
    """Pairs of short bursts whose delays lie just either side of a tie between two lags."""
    return np.concatenate([burst for _ in range(_PAIRS) for burst in _pair(front, rng)])


def _pair(front: AcquireConfig, rng: np.random.Generator) -> list[Complex]:
    link, port = front.link, front.port("samples")
    sent = np.pad(random_bursts(link, rng, 1, 1).samples[0], (link.fft_size // 2, link.prefix))
    noise, cfo = _NOISE * complex_noise(rng, sent.shape), rng.uniform(-0.5, 0.5)

    def heard(delay: float) -> Complex:
        return _LEVEL * (shift_carrier(shift_sampling(sent, 0, delay), cfo, link.fft_size) + noise)

    def found(delay: float) -> list[int]:
        words = port.bursts(**port.complex_codes(heard(delay)))
        return list(AcquireModel(front).push({"samples": words})["result"]["sample"])

    early, late, at_first = 0.0, 1.0, found(0)
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        early, late = (middle, late) if found(middle) == at_first else (early, middle)
    return [heard(early), heard(late)]
