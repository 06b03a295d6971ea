"""The FIFO between flows, which never stall, and an output stream, which may."""

from math import ceil
from typing import Any

from amaranth import Elaboratable, Module, Signal, Value
from amaranth.lib import stream
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS
from ofdmsync_hdl.arithmetic import increment, look_up
from ofdmsync_hdl.parts.multiplexer import StepMultiplexer
from ofdmsync_hdl.parts.ram import BLOCK_RAM, NO_RW_CHECK, Ram

_ROOM_LAG = 2
"""Clocks from a write until `room` allows for it."""


class Outlet(Elaboratable):
    """A queue that holds every word in flight. Flows start new words only while it has `room`."""

    def __init__(self, sink: stream.Interface) -> None:
        self._sink = sink
        self._word: Any = Signal(sink.payload.shape())
        self.fields = [name for name, _ in sink.payload.shape()]
        self.inputs = StepMultiplexer(*(self._word[name] for name in self.fields))
        self._in_flight, self._single_words = 0, True
        self._in_block_ram = False
        self.room = Signal(init=1)

    def use_block_ram(self) -> None:
        self._in_block_ram = True

    def reserve(self, stage: int, pace: int, words: int) -> None:
        """Make room for a flow of `words`, `pace` clocks apart, which sends them at `stage`."""
        self._in_flight = max(self._in_flight, ceil((stage + _ROOM_LAG) / pace))
        self._single_words &= words == 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.inputs.connect(m)
        if self._single_words:
            self._hold(m)
        else:
            self._queue(m)
        return m

    def _hold(self, m: Module) -> None:
        """One register is enough where every flow sends a single word."""
        sink, word = self._sink, Signal.like(self._word, reset_less=True)
        m.d.comb += [sink.payload.eq(word), self.room.eq(~sink.valid)]
        m.d.sync += sink.valid.eq(self.inputs.valid | (sink.valid & ~sink.ready))
        with m.If(~sink.valid):
            m.d.sync += word.eq(self._word)

    def _queue(self, m: Module) -> None:
        """A ring that is never full, and so takes under half the logic of a general FIFO."""
        sink, depth = self._sink, 1 << ceil_log2(self._in_flight + OUTLET_CLOCKS)
        width = len(Value.cast(self._word))
        ring = Ram(m, width, depth, BLOCK_RAM if self._in_block_ram else NO_RW_CHECK)
        written, read = Signal(range(depth)), Signal(range(depth))
        moves_up = ~sink.valid | sink.ready
        ring.write(written, self._word, self.inputs.valid)
        m.d.comb += sink.payload.eq(ring.read(read, moves_up))
        level = (written - read)[: len(read)]
        m.d.sync += self.room.eq(
            look_up((n < depth - self._in_flight for n in range(depth)), level)
        )
        with m.If(self.inputs.valid):
            m.d.sync += written.eq(increment(written))
        with m.If(moves_up):
            m.d.sync += sink.valid.eq(written != read)
        with m.If(moves_up & (written != read)):
            m.d.sync += read.eq(increment(read))
