"""What the stages of `acquire` share: the words between them, their memory, small sums."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory

from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_hdl.arithmetic import rough_abs
from ofdmsync_hdl.parts.stages import Pair, Stages

MAGNITUDE_STAGES = 3
READ_STAGES = 2


class RingBuffer:
    """A memory of the latest `depth` values. No stage reads a place while it is written."""

    def __init__(self, m: Module, depth: int, index: Value, value: Value, write: Value) -> None:
        self._m = m
        self._store = memory.Memory(
            shape=len(value), depth=depth, init=[], attrs={"no_rw_check": 1}
        )
        m.submodules += self._store
        port = self._store.write_port()
        m.d.comb += [port.addr.eq(index), port.data.eq(value), port.en.eq(write)]

    def read(self, address: Value, enable: Value | int = 1) -> Value:
        """A new read port, whose value comes a clock after its address."""
        port = self._store.read_port()
        self._m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data


def delayed_flag(m: Module, flag: Value, clocks: int) -> Value:
    """`flag` some clocks later, through registers that a reset clears."""
    line = Signal(clocks, name="flags")
    m.d.sync += line.eq(Cat(flag, line))
    return line[-1]


def rough_magnitude(pipe: Stages, value: Pair) -> Signal:
    """The larger part plus 3/8 of the smaller, `MAGNITUDE_STAGES` later."""
    a, b = value.map(lambda part: pipe.register(rough_abs(part)))
    large, small = pipe.register(Mux(a > b, a, b)), pipe.register(Mux(a > b, b, a))
    return pipe.register(large + small[2:] + small[3:], len(value.i), "magnitude")


def shifted_sum(value: Value, factor: int) -> Value:
    """The product with a constant of a few bits, on adders."""
    terms = (value.shift_left(n) for n in range(factor.bit_length()) if factor >> n & 1)
    return Value.cast(sum(terms))


def times(value: Value, ratio: DyadicRatio) -> Value:
    """The product, rounded down. A power of two is only wiring."""
    if ratio.factor.bit_count() == 1:
        return value.shift_left(ratio.factor.bit_length() - 1 - ratio.shift)
    return (value * ratio.factor).shift_right(ratio.shift)
