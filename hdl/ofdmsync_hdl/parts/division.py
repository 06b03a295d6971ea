"""A pipelined reciprocal for many words, and a small serial divider for few."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.parts.reciprocal import GUARD_BITS, reciprocal_segments
from ofdmsync_golden.config.parts.stages import divide_stages
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import Stages
from ofdmsync_hdl.parts.timed import Aligned, Timed


def reciprocal(
    m: Module,
    pipe: Stages,
    mantissa: Value,
    product: Callable[[Stages, Value, Value], Value] = multiply,
) -> Signal:
    """`2**(2 * bits - 2) / mantissa` within 1.25 LSB, as `bits - 1` unsigned bits.

    `mantissa` has `bits`, and its top one is taken as set. Its upper bits pick a straight
    segment from a table, and its lower ones interpolate. That takes `RECIPROCAL_STAGES` and one
    multiplier, which may be a shared one: `product` is called with the operands after two stages.
    `mantissa` goes straight into a register, so it may come from logic.
    """
    bits = len(mantissa)
    segments = reciprocal_segments(bits)
    start_bits = bits - 1 + GUARD_BITS
    words = (segments.start | segments.slope << start_bits).tolist()
    table = Rom(m, words, max(words).bit_length())
    segment = pipe.register(table.read(mantissa[segments.fraction_bits : -1], pipe.enable))
    fraction = pipe.delay(mantissa[: segments.fraction_bits], 2)
    decrease = product(pipe, segment[start_bits:], fraction)[segments.fraction_bits :]
    inverse = pipe.delay(segment[:start_bits], 2) - decrease
    return pipe.register(inverse[GUARD_BITS:start_bits], name="inverse")


def divide(m: Module, valid: Value, numerator: Value, denominator: Value, bits: int) -> Value:
    """`floor(2**(bits - 1) * numerator / denominator)`, signed, `divide_stages(bits)` clocks later.

    Non-restoring division, a bit on each clock, so `valid` must come at least `bits` clocks apart.
    It needs `|numerator| <= denominator`; a quotient of 1, or of 0/0, gives the largest code.
    """
    remainder = Signal(signed(len(denominator) + 1), reset_less=True)
    divisor = Signal(len(denominator), reset_less=True)
    digits = Signal(bits, reset_less=True)
    positive = ~remainder[-1]
    # One adder: an inverted operand with a carry subtracts.
    operand = Cat(divisor, 0) ^ positive.replicate(len(remainder))
    m.d.sync += remainder.eq(Mux(valid, numerator, Cat(positive, remainder) + operand))
    m.d.sync += digits.eq(Cat(positive, digits))
    with m.If(valid):
        m.d.sync += divisor.eq(denominator)
    return Cat(digits[:-1], ~digits[-1]).as_signed()


def quotient(numerator: Timed, denominator: Any, bits: int) -> Timed:
    """`divide`, in a flow of one word."""
    operands = Aligned(numerator, denominator)
    dividend, divisor = operands.values
    code = divide(operands.flow.m, operands.effect(), dividend, divisor, bits)
    return operands.result(code, divide_stages(bits))
