"""Delays and sums that count words, not clocks, and start afresh after each `last`."""

from dataclasses import dataclass
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import memory

from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES
from ofdmsync_hdl.kernels.word_pipeline import register_or_zero
from ofdmsync_hdl.parts.ram import BLOCK_RAM
from ofdmsync_hdl.pipeline import Pipeline

_LONGEST_IN_LUTS = 32


@dataclass(frozen=True)
class PipelineTap:
    """One stage of a pipeline, with the `last` of the word that is there."""

    m: Module
    pipeline: Pipeline
    stage: int
    last: Value

    @property
    def moves(self) -> Value:
        return self.pipeline.enable & self.pipeline.valid[self.stage]

    def later(self, stages: int = 1) -> "PipelineTap":
        last = self.pipeline.delay(self.last, stages, "last")
        return PipelineTap(self.m, self.pipeline, self.stage + stages, last)


def delay_line(tap: PipelineTap, value: Value, words: int, *, in_block: bool = False) -> Value:
    """The value of `words` words ago, `DELAY_LINE_STAGES` later; zero before the burst.

    `in_block` asks for block RAM however short the line is, which leaves almost no logic.
    """
    m, in_block = tap.m, (in_block and words > 1) or words > _LONGEST_IN_LUTS
    attrs: dict[str, Any] = BLOCK_RAM if in_block else {}
    line = memory.Memory(shape=value.shape(), depth=words, init=[], attrs=attrs)
    m.submodules += line
    write, read = line.write_port(), line.read_port()
    address, filled = Signal(range(words)), Signal()
    wraps = address == words - 1
    # A block RAM cannot read the word that it writes, so it writes a clock later.
    writes = [write.addr.eq(address), write.data.eq(value), write.en.eq(tap.moves)]
    m.d["sync" if in_block else "comb"] += writes
    m.d.comb += [read.addr.eq(address), read.en.eq(tap.pipeline.enable)]
    with m.If(tap.moves):
        m.d.sync += [
            address.eq(Mux(wraps | tap.last, 0, address + 1)),
            filled.eq((filled | wraps) & ~tap.last),
        ]
    # A block RAM's output comes late in the clock, so it goes straight into a register.
    return register_or_zero(m, tap.pipeline, read.data, tap.pipeline.register(filled))


def running_sum(tap: PipelineTap, term: Value, shape: ShapeLike) -> Signal:
    """The sum of the burst's terms up to this one, one stage later."""
    # Two registers take one adder's sum, since clearing a flip-flop costs no logic.
    so_far = Signal(shape)
    total = so_far + term
    with tap.m.If(tap.moves):
        tap.m.d.sync += so_far.eq(total)
    with tap.m.If(tap.moves & tap.last):
        tap.m.d.sync += so_far.eq(0)
    return tap.pipeline.register(total, shape, "total")


def moving_sum(tap: PipelineTap, term: Value, window: int, shape: ShapeLike) -> Signal:
    """The sum of the burst's latest `window` terms, `MOVING_SUM_STAGES` later."""
    pipeline = tap.pipeline
    change = pipeline.delay(term, DELAY_LINE_STAGES) - delay_line(tap, term, window)
    return running_sum(tap.later(DELAY_LINE_STAGES + 1), pipeline.register(change), shape)
