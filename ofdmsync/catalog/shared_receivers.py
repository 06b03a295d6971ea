"""A small link for the modem, and stimuli for several antennas and for close calls."""

import numpy as np

from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel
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


def at_antennas(rng: np.random.Generator, sent: Complex, antennas: int) -> Complex:
    """What so many antennas get of `sent` [time] or [transmit antenna, time], without noise.

    Each path has a phase and an echo of its own, and two streams can be told apart. The result is
    [antenna, time], or [time] for one.
    """
    if antennas == 1 and sent.ndim == 1:
        return sent
    sent = np.atleast_2d(sent)
    rx, tx = np.ogrid[:antennas, : len(sent)]
    direct = 0.8**rx * np.exp(2j * np.pi * (rng.random((antennas, 1)) + 0.4 * rx * tx))
    taps = np.stack([direct, 0.2 * complex_noise(rng, direct.shape)], axis=-1)
    received = apply_channel(sent, taps).sum(axis=1)
    return received if antennas > 1 else received[0]


def with_bad_antennas(rng: np.random.Generator, received: Complex) -> list[Complex]:
    """Copies of [antenna, time] in which an antenna is silent, constant, jammed, noisy or weak."""
    time, level = np.arange(received.shape[-1]), received.std()
    noise = level * complex_noise(rng, time.shape)
    faults = 0, level, level * np.exp(0.7j * time), noise, 0.1 * (received[0] + noise / 3)
    copies = [received.copy() for _ in faults]
    for n, fault in enumerate(faults):
        copies[n][(n + 1) % len(received)] = fault
    return copies


def marginal_bursts(acquire: AcquireConfig, rng: np.random.Generator) -> Complex:
    """Pairs of short bursts, on either side of a tie between two lags or of a threshold."""
    pairs = (_pair(acquire, rng, fading) for fading in (False, False, False, True, True))
    return np.concatenate([burst for pair in pairs for burst in pair], axis=-1)


def _pair(acquire: AcquireConfig, rng: np.random.Generator, fading: bool) -> list[Complex]:
    """Bisects a burst's attenuation (if `fading`) or else its delay to where `acquire` flips."""
    link = acquire.link
    drawn = random_bursts(link, rng, 1, 1)
    sent = drawn.antenna_samples[0] if link.spatial else drawn.samples[0]
    sent = at_antennas(rng, sent, acquire.receive_antennas)
    sent = np.pad(sent, [(0, 0)] * (sent.ndim - 1) + [(link.fft_size // 2, link.prefix)])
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
