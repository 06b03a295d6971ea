"""Delays and sums that count words, not clocks, and start afresh after each `last`."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import memory

from ofdmsync_hdl.pipeline import Pipeline


@dataclass(frozen=True)
class Tap:
    """One stage of a pipeline, with the `last` of the word that is there."""

    m: Module
    pipeline: Pipeline
    stage: int
    last: Value

    @property
    def moves(self) -> Value:
        return self.pipeline.enable & self.pipeline.valid[self.stage]

    def later(self, stages: int = 1) -> "Tap":
        last = self.pipeline.delay(self.last, stages, "last")
        return Tap(self.m, self.pipeline, self.stage + stages, last)


def delay_line(tap: Tap, value: Value, words: int) -> Value:
    """The value of `words` words ago, one stage later; zero if that was before the burst."""
    m = tap.m
    line = memory.Memory(shape=value.shape(), depth=words, init=[])
    m.submodules += line
    write, read = line.write_port(), line.read_port()
    address, filled = Signal(range(words)), Signal()
    wraps = address == words - 1
    m.d.comb += [write.addr.eq(address), write.data.eq(value), write.en.eq(tap.moves)]
    m.d.comb += [read.addr.eq(address), read.en.eq(tap.pipeline.enable)]
    with m.If(tap.moves):
        m.d.sync += [
            address.eq(Mux(wraps | tap.last, 0, address + 1)),
            filled.eq((filled | wraps) & ~tap.last),
        ]
    earlier = Signal(value.shape())
    m.d.comb += earlier.eq(Mux(tap.pipeline.register(filled), read.data, 0))
    return earlier


def running_sum(tap: Tap, term: Value, shape: ShapeLike) -> Signal:
    """The sum of the burst's terms up to this one, one stage later."""
    total, begun = Signal(shape, reset_less=True), Signal()
    with tap.m.If(tap.moves):
        tap.m.d.sync += [total.eq(Mux(begun, total, 0) + term), begun.eq(~tap.last)]
    return total


def moving_sum(tap: Tap, term: Value, window: int, shape: ShapeLike) -> Signal:
    """The sum of this term and the `window - 1` before it in the burst, 3 stages later."""
    pipeline = tap.pipeline
    change = pipeline.register(pipeline.register(term) - delay_line(tap, term, window))
    return running_sum(tap.later(2), change, shape)
