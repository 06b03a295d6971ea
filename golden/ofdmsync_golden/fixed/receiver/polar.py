"""To levels and angles, and back, bit for bit."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    GUARD_BITS,
    QUIET_OCTAVES,
    TOP_OCTAVE,
    PolarPlan,
)
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.cordic import vector_in_place, vectoring_tables
from ofdmsync_golden.fixed.kernels.fft import transform_frame
from ofdmsync_golden.fixed.kernels.nco import sine_circle
from ofdmsync_golden.fixed.parts.normaliser import normalise


class PolarTables(NamedTuple):
    """A `PolarPlan` for compiled code, which takes it as a plain tuple: that is much quicker."""

    point: int
    fine_bits: int
    product_shift: int
    powers: Ints
    sines: Ints


PlainTables = tuple[int, int, int, Ints, Ints]
Vectoring = tuple[Ints, Ints, Ints]
"""The CORDIC's two arrays, and the level of every magnitude."""


def polar_tables(plan: PolarPlan) -> PlainTables:
    return plan.point, plan.fine_bits, plan.product_shift, plan.powers, sine_circle(plan.phasor)


@cache
def polar_vectoring(plan: PolarPlan) -> Vectoring:
    (mantissa,), shift = normalise([np.arange(2**BIN_BITS)], BIN_BITS, plan.point + 1, signed=False)
    levels = plan.logarithms[mantissa % 2**plan.point] - (shift << plan.point)
    return *vectoring_tables(plan.cordic), levels


@compiled
def to_polar(plan: Vectoring, i: Ints, q: Ints, offset: int) -> tuple[Ints, Ints]:
    """The levels, and the angles with their guard bits."""
    arctangents, formats, levels = plan
    magnitude = i.copy()
    angle = vector_in_place(magnitude, q.copy(), arctangents, formats)
    return levels[magnitude] + offset, angle << GUARD_BITS


@compiled
def spectrum(
    fft: tuple[Ints, Ints, int], order: Ints, plan: Vectoring, offset: int, parts: Ints, start: int
) -> tuple[Ints, Ints]:
    """`to_polar` of the FFT of the window at `start` in `parts` [(i, q), sample]."""
    i, q = parts[0, start : start + len(order)].copy(), parts[1, start : start + len(order)].copy()
    transform_frame(i, q, *fft)
    return to_polar(plan, i[order], q[order], offset)


@jitable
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
