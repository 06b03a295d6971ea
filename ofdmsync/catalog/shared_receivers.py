"""A small link for the modem, and a stimulus that shows one wrong bit in detection or timing."""

import numpy as np

from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import random_bursts

SMALL_MODEM_LINK = Link.from_dict(
    {
        "name": "small",
        "fft_size": 32,
        "prefix": 8,
        "carriers": "-13..-1, 1..13",
        "sample_rate": 1e6,
        "pilots": [
            {"carriers": [-10, 10], "values": "+-", "sequence": "++-"},
            {"carriers": [-3, 3], "values": "++", "sequence": "+0-"},
        ],
        "preamble": [
            {"carriers": "even", "prbs4": 1, "gain": 1.4, "length": 80},
            {"prbs4": 2, "prefix": 8},
        ],
        "frame": {"modes": ["qpsk:1/2", "16qam", "64qam:3/4"]},
    }
)
"""Its symbols differ in their number of data carriers."""

_BISECTIONS = 16
_LEVEL, _NOISE = 0.1, 0.3


def marginal_bursts(acquire: AcquireConfig, rng: np.random.Generator) -> Complex:
    """Pairs of short bursts, on either side of a tie between two lags or of a threshold."""
    pairs = (_pair(acquire, rng, fading) for fading in (False, False, False, True, True))
    return np.concatenate([burst for pair in pairs for burst in pair])


def _pair(acquire: AcquireConfig, rng: np.random.Generator, fading: bool) -> list[Complex]:
    """Bisects a burst's attenuation (if `fading`) or else its delay to where `acquire` flips."""
    link = acquire.link
    sent = np.pad(random_bursts(link, rng, 1, 1).samples[0], (link.fft_size // 2, link.prefix))
    sent = shift_carrier(sent, rng.uniform(-0.5, 0.5), link.fft_size)
    noise = _NOISE * complex_noise(rng, sent.shape)

    def received(amount: float) -> Complex:
        impaired = (1 - amount) * sent if fading else shift_sampling(sent, 0, amount)
        return _LEVEL * (impaired + noise)

    def outcome(amount: float) -> list[int]:
        outputs = AcquireModel(acquire).push(burst_vectors(acquire, received(amount)))
        samples = list(outputs["result"]["sample"])
        return [len(samples)] if fading else samples

    low, high, initial = 0.0, 1.0, outcome(0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if outcome(middle) == initial else (low, middle)
    return [received(low), received(high)]
