"""Derotation by a quarter-wave sine table and a complex product, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow


def phasor(c: DerotatorConfig, angles: Ints) -> Pair:
    """exp(j2π·angle), with `c.point` fraction bits. The angles need not be wrapped."""
    cells = angles >> (c.bits - c.table_bits)
    return Pair(_sine(c, cells + len(c.sines)), _sine(c, cells))


def derotate(c: DerotatorConfig, samples: Pair, angles: Ints) -> Pair:
    """The samples times exp(-j2π·angle)."""
    product = complex_multiply(samples, phasor(c, angles), conjugate=True)
    return product.map(narrow, c.point, c.bits)


def _sine(c: DerotatorConfig, cells: Ints) -> Ints:
    quarter, index = divmod(cells, len(c.sines))
    magnitude = c.sines[np.where(quarter & 1, -1 - index, index)]
    return np.where(quarter & 2, -1 - magnitude, magnitude)
