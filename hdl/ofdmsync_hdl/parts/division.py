"""A pipelined reciprocal for many words, and a small serial divider for few."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.parts.reciprocal import GUARD_BITS, reciprocal_segments
from ofdmsync_golden.config.parts.stages import divide_stages
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.rom import Rom
from ofdmsync_hdl.parts.stages import Stages
from ofdmsync_hdl.parts.timed import Aligned, Timed


def reciprocal(
    m: Module,
    pipe: Stages,
    mantissa: Value,
    product: Callable[[Stages, Value, Value], Value] = multiply,
) -> Signal:
    """`2**(2 * bits - 2) / mantissa` within 1.25 LSB, as `bits - 1` unsigned bits.

    `mantissa` has `bits`, and its top one is taken as set. It takes `RECIPROCAL_STAGES`, a table
    and one multiplier; `product` can lend that, and is called with its operands after one stage.
    """
    bits = len(mantissa)
    segments = reciprocal_segments(bits)
    start_bits = bits - 1 + GUARD_BITS
    words = (segments.start | segments.slope << start_bits).tolist()
    table = Rom(m, words, max(words).bit_length())
    segment = pipe.register(table.read_async(mantissa[segments.rest_bits : -1]))
    rest = pipe.register(mantissa[: segments.rest_bits])
    fall = product(pipe, segment[start_bits:], rest)[segments.rest_bits :]
    inverse = pipe.delay(segment[:start_bits], 2) - fall
    return pipe.register(inverse[GUARD_BITS:start_bits], name="inverse")


def divide(m: Module, valid: Value, numerator: Value, denominator: Value, bits: int) -> Value:
    """`floor(2**(bits - 1) * numerator / denominator)`, signed, `divide_stages(bits)` clocks later.

    It needs `|numerator| <= denominator`; a quotient of 1, or of 0/0, gives the largest code. One
    bit is found on each clock, so `valid` must come at least `bits` clocks apart.
    """
    rest = Signal(signed(len(denominator) + 1), reset_less=True)
    divisor = Signal(len(denominator), reset_less=True)
    found = Signal(bits, reset_less=True)
    fits = ~rest[-1]
    # One adder: an inverted operand with a carry subtracts.
    operand = Cat(divisor, 0) ^ fits.replicate(len(rest))
    m.d.sync += rest.eq(Mux(valid, numerator, Cat(fits, rest) + operand))
    m.d.sync += found.eq(Cat(fits, found))
    with m.If(valid):
        m.d.sync += divisor.eq(denominator)
    return Cat(found[:-1], ~found[-1]).as_signed()


def quotient(numerator: Timed, denominator: Any, bits: int) -> Timed:
    """`divide`, in a flow of one word."""
    operands = Aligned(numerator, denominator)
    found = divide(operands.flow.m, operands.effect(), operands.values[0], operands.values[1], bits)
    return operands.result(found, divide_stages(bits))
