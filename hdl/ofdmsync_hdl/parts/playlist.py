"""A table that is read in order, and whose end repeats for ever."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.lib import data

from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import moves, new_stream


class Playlist(Elaboratable):
    """Offers each of `words` in turn on `o`, and then those from `loop` on again and again.

    A word comes three clocks after the one before has been taken, or after `restart`.
    """

    def __init__(self, words: Sequence[Mapping[Any, int]], loop: int = 0) -> None:
        widths = {name: max(word[name] for word in words).bit_length() or 1 for name in words[0]}
        self._layout, self._words, self._loop = data.StructLayout(widths), words, loop
        self.restart = Signal()
        self.o = new_stream(self._layout)

    def elaborate(self, platform: object) -> Module:
        m, codes = (
            Module(),
            [self._layout.const(word).as_bits() for word in self._words],
        )
        place, age = Signal(range(max(len(codes), 2))), Signal(2)
        table = Rom(m, codes, self._layout.size)
        m.d.comb += self.o.payload.eq(FreeRunning(m).register(table.read(place)))
        m.d.comb += self.o.valid.eq(age[-1])
        m.d.sync += age.eq(Cat(1, age))
        with m.If(moves(self.o)):
            m.d.sync += [place.eq(Mux(place == len(codes) - 1, self._loop, place + 1)), age.eq(0)]
        with m.If(self.restart):
            m.d.sync += [place.eq(0), age.eq(0)]
        return m
