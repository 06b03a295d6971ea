"""Scaling by powers of two: of one word, of a few words together, and of a whole block."""

from collections.abc import Sequence

from amaranth import Cat, Const, Mux, Signal, Value

from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_hdl.arithmetic import rough_abs
from ofdmsync_hdl.parts.stages import Stages


def normalise(pipe: Stages, values: Sequence[Value], bits: int) -> tuple[list[Value], Value]:
    """Shifts values of one shape left together, until one of them fills its word.

    Gives the top `bits` of each (truncated) and the shift, `normalise_stages(width)` later.
    If all are zero, the shift is all ones.
    """
    shape = values[0].shape()
    assert all(value.shape() == shape for value in values), "the values must have one shape"
    shift: Value = Const(0, 0)
    for stage in reversed(range(normalise_stages(shape.width))):
        step = 1 << stage
        fits = ~Cat(significant(value)[-step:] for value in values).any()
        values = [pipe.register(Mux(fits, v.shift_left(step), v), shape) for v in values]
        shift = pipe.register(Cat(fits, shift), name="shift")
    return [value.shift_right(shape.width - bits) for value in values], shift


def significant(value: Value) -> Value:
    """Ones where bits differ from the sign. Their OR over a block tells the block's headroom."""
    return rough_abs(value) if value.shape().signed else value


def leading_zeros(value: Value) -> Value:
    """The count of leading zeros, `len(value)` for zero. It is combinational: register it."""
    width = 1 << len(value).bit_length()
    return _count_from_top(Cat(Const(-1, width - len(value)), value))


def _count_from_top(bits: Value) -> Value:
    if len(bits) == 2:
        return ~bits[1]
    low, high = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    return Cat(Mux(high.any(), _count_from_top(high), _count_from_top(low)), ~high.any())


def scale(pipe: Stages, value: Value, shift: Value, bits: int) -> Signal:
    """`top_bits`, one stage later."""
    return pipe.register(top_bits(value, shift, bits), name="scaled")


def top_bits(value: Value, shift: Value, bits: int) -> Value:
    """The top `bits` of `value << shift` in the width of `value` (truncated).

    Bits that leave at the top are lost: `shift` must not exceed the headroom.
    """
    shape = value.shape()
    for stage in reversed(range(len(shift))):
        value = Mux(shift[stage], value.shift_left(1 << stage), value)[: shape.width]
    value = value.as_signed() if shape.signed else value
    return value.shift_right(shape.width - bits)
