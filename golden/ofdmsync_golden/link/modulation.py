"""Gray-coded PSK and QAM of unit mean power.

A label holds a point's bits, the first one highest. BPSK, QPSK and QAM follow IEEE 802.11: the
first half of the bits choose the real part, and all zeros is the most negative point.
"""

from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.parameters import require, suggest

Modulation = Literal[
    "bpsk", "qpsk", "8psk", "16psk", "32psk", "64psk", "16qam", "64qam", "256qam", "1024qam"
]
SQUARE_MODULATIONS: tuple[Modulation, ...] = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
"""Those that the cores map and demap, one axis at a time."""


@cache
def bits_per_symbol(modulation: Modulation) -> int:
    known = list(get_args(Modulation))
    require(modulation in known, f"unknown modulation {modulation}: {suggest(modulation, known)}")
    points = {"b": "2", "q": "4"}.get(modulation[0], modulation[:-3])
    return int(points).bit_length() - 1


def constellation(modulation: Modulation) -> Complex:
    """The Gray-coded points [label], of unit mean power. A label holds the bits, first on top."""
    bits = bits_per_symbol(modulation)
    if modulation == "bpsk":
        return np.array([-1, 1], complex)
    if _is_ring(modulation):
        return np.exp(2j * np.pi * np.argsort(_gray(np.arange(1 << bits))) / (1 << bits))
    side = 1 << bits // 2
    levels = (2 * np.argsort(_gray(np.arange(side))) - side + 1) * _half_step(side)
    return (levels[:, None] + 1j * levels).ravel()


def decide(modulation: Modulation, values: ArrayLike) -> Ints:
    """Hard decisions: the labels [...] of the `constellation` points nearest to values [...]."""
    bits, values = bits_per_symbol(modulation), np.asarray(values)
    if modulation == "bpsk":
        return (values.real > 0).astype(np.int64)
    if _is_ring(modulation):
        points = 1 << bits
        return _gray(np.rint(np.angle(values) * points / (2 * np.pi)).astype(np.int64) % points)
    side = 1 << bits // 2
    steps = np.stack([values.real, values.imag]) / (2 * _half_step(side)) + side / 2
    real, imaginary = _gray(np.clip(np.floor(steps), 0, side - 1).astype(np.int64))
    return real * side + imaginary


def nearest_points(modulation: Modulation, values: ArrayLike) -> Complex:
    """Hard decisions, as points."""
    return constellation(modulation)[decide(modulation, values)]


def soft_bits(modulation: Modulation, values: ArrayLike) -> Real:
    """Max-log likelihood ratios [..., bit] in noise of unit variance; positive for a 1."""
    distances = abs(np.asarray(values)[..., None] - constellation(modulation)) ** 2
    bits, labels = bits_per_symbol(modulation), np.arange(distances.shape[-1])
    ones = (labels >> shift & 1 == 1 for shift in reversed(range(bits)))
    return np.stack([distances[..., ~x].min(-1) - distances[..., x].min(-1) for x in ones], -1)


def random_points(
    rng: np.random.Generator, modulation: Modulation, shape: tuple[int, ...]
) -> Complex:
    return rng.choice(constellation(modulation), shape)


def bit_errors(sent: Ints, decided: Ints) -> Ints:
    """The bits in which each pair of labels differs."""
    return np.bitwise_count(sent ^ decided)


def evm_in_db(received: Complex, sent: Complex) -> float:
    """The power of their difference over that of `sent`."""
    error = np.sum(np.abs(received - sent) ** 2) / np.sum(np.abs(sent) ** 2)
    return float(10 * np.log10(max(error, 1e-30)))


def _is_ring(modulation: Modulation) -> bool:
    return modulation.endswith("psk") and modulation != "qpsk"


def _gray(index: Ints) -> Ints:
    return index ^ (index >> 1)


def _half_step(side: int) -> float:
    return float(np.sqrt(1.5 / (side**2 - 1)))
