"""The ring buffer and the small arithmetic that the stages of `acquire` share."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory

from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_hdl.arithmetic import rough_abs
from ofdmsync_hdl.parts.stages import Pair, Stages

MAGNITUDE_STAGES = 3
READ_STAGES = 2
"""Clocks from an address of the ring buffer to its data in a register."""


class RingBuffer:
    """A memory of the latest `depth` values. No stage may read an address while it is written."""

    def __init__(self, m: Module, depth: int, index: Value, value: Value, write: Value) -> None:
        self._m = m
        attrs: dict[str, Any] = {"no_rw_check": 1}
        self._memory = memory.Memory(shape=len(value), depth=depth, init=[], attrs=attrs)
        m.submodules += self._memory
        port = self._memory.write_port()
        m.d.comb += [port.addr.eq(index), port.data.eq(value), port.en.eq(write)]

    def read(self, address: Value, enable: Value | int = 1) -> Value:
        """A new read port, whose value comes a clock after its address."""
        port = self._memory.read_port()
        self._m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data


def delayed_flag(m: Module, flag: Value, clocks: int) -> Value:
    """`flag` some clocks later, through registers that a reset clears."""
    line = Signal(clocks, name="flags")
    m.d.sync += line.eq(Cat(flag, line))
    return line[-1]


def rough_magnitude(pipe: Stages, value: Pair) -> Signal:
    """|i + jq| as max + 3/8 min of the two parts, `MAGNITUDE_STAGES` later."""
    abs_i, abs_q = value.map(lambda part: pipe.register(rough_abs(part)))
    large, small = (
        pipe.register(Mux(abs_i > abs_q, abs_i, abs_q)),
        pipe.register(Mux(abs_i > abs_q, abs_q, abs_i)),
    )
    return pipe.register(large + small[2:] + small[3:], len(value.i), "magnitude")


def shift_add_multiply(value: Value, factor: int) -> Value:
    """`value` times a constant of a few bits, on adders."""
    terms = (value.shift_left(n) for n in range(factor.bit_length()) if factor >> n & 1)
    return Value.cast(sum(terms))


def apply_ratio(value: Value, ratio: DyadicRatio) -> Value:
    """floor(value * ratio). A power of two is only wiring."""
    if ratio.factor.bit_count() == 1:
        return value.shift_left(ratio.factor.bit_length() - 1 - ratio.shift)
    return (value * ratio.factor).shift_right(ratio.shift)
