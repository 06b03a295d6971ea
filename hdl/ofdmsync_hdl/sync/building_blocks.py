"""The small arithmetic that the stages of `acquire` share."""

from amaranth import Const, Mux, Signal, Value

from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_hdl.arithmetic import rough_abs
from ofdmsync_hdl.parts.stages import Pair, Stages

MAGNITUDE_STAGES = 3
READ_STAGES = 2
"""Clocks from an address of the ring buffer to its data in a register."""


def rough_magnitude(pipe: Stages, value: Pair) -> Signal:
    """|i + jq| as max + 3/8 min of the two parts, `MAGNITUDE_STAGES` later."""
    abs_i, abs_q = value.map(lambda part: pipe.register(rough_abs(part)))
    large, small = (
        pipe.register(Mux(abs_i > abs_q, abs_i, abs_q)),
        pipe.register(Mux(abs_i > abs_q, abs_q, abs_i)),
    )
    return pipe.register(large + small[2:] + small[3:], len(value.i), "magnitude")


def root_sum_of_squares(pipe: Stages, a: Value, b: Value) -> Value:
    """`rough_magnitude` of two unsigned values."""
    bits = max(len(a), len(b)) + 1
    return rough_magnitude(pipe, Pair(a, b).map(lambda x: (x | Const(0, bits)).as_signed()))


def apply_ratio(value: Value, ratio: DyadicRatio) -> Value:
    """floor(value * ratio). A power of two is only wiring."""
    if ratio.factor.bit_count() == 1:
        return value.shift_left(ratio.factor.bit_length() - 1 - ratio.shift)
    return (value * ratio.factor).shift_right(ratio.shift)
