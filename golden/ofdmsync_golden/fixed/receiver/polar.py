"""To levels and angles, and back, bit for bit."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    GUARD_BITS,
    QUIET_OCTAVES,
    TOP_OCTAVE,
    PolarPlan,
)
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.kernels.nco import sine_circle
from ofdmsync_golden.fixed.parts.normaliser import normalise


class PolarTables(NamedTuple):
    """A `PolarPlan` for compiled code."""

    point: int
    fine_bits: int
    product_shift: int
    powers: Ints
    sines: Ints

    @classmethod
    def of(cls, plan: PolarPlan) -> "PolarTables":
        sines = sine_circle(plan.phasor)
        return cls(plan.point, plan.fine_bits, plan.product_shift, plan.powers, sines)


def to_polar(plan: PolarPlan, i: Ints, q: Ints, offset: int) -> tuple[Ints, Ints]:
    """The levels, and the angles with their guard bits."""
    magnitude, angle = vector(plan.cordic, i, q)
    return _levels(plan)[magnitude] + offset, angle << GUARD_BITS


@cache
def _levels(plan: PolarPlan) -> Ints:
    """Of every magnitude."""
    (mantissa,), shift = normalise([np.arange(2**BIN_BITS)], BIN_BITS, plan.point + 1, signed=False)
    return plan.logarithms[mantissa % 2**plan.point] - (shift << plan.point)


@register_jitable
def to_value(t: PolarTables, level: int, angle: int) -> tuple[int, int]:
    """The codes of one carrier or gain."""
    quiet = min(max((TOP_OCTAVE << t.point) - 1 - level, 0), (QUIET_OCTAVES << t.point) - 1)
    magnitude = t.powers[quiet & (len(t.powers) - 1)] >> (quiet >> t.point)
    nearest, mask = round_shift(angle, GUARD_BITS), len(t.sines) - 1
    cos, sin = t.sines[(nearest + len(t.sines) // 4) & mask], t.sines[nearest & mask]
    i, q = (
        round_shift(magnitude * cos, t.product_shift),
        round_shift(magnitude * sin, t.product_shift),
    )
    return saturate(i, CARRIER_BITS), saturate(q, CARRIER_BITS)


@njit(cache=True)
def to_values(t: PolarTables, levels: Ints, angles: Ints) -> Ints:
    """As [(i, q), word]."""
    codes = np.empty((2, len(levels)), np.int64)
    for n in range(len(levels)):
        codes[0, n], codes[1, n] = to_value(t, levels[n], angles[n])
    return codes
