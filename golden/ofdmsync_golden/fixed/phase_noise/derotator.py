"""Turning samples by a table and a lane, bit for bit."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow


def phasor(plan: DerotatorConfig, angles: Any) -> Pair:
    """exp(j2π·angle). The angles need not be wrapped."""
    cells = angles >> (plan.bits - plan.table_bits)
    return Pair(_sine(plan, cells + len(plan.sines)), _sine(plan, cells))


def derotate(plan: DerotatorConfig, samples: Pair, angles: Any) -> Pair:
    """The samples times exp(-j2π·angle)."""
    product = complex_multiply(samples, phasor(plan, angles), conjugate=True)
    return product.map(narrow, plan.point, plan.bits)


def _sine(plan: DerotatorConfig, cells: Any) -> Ints:
    quarter, place = divmod(cells, len(plan.sines))
    size = plan.sines[np.where(quarter & 1, -1 - place, place)]
    return np.where(quarter & 2, -1 - size, size)
