"""The signals between the FFT's stages. They have no `ready`: one enable stalls every stage."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar, cast

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_hdl.arithmetic import increment
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag

FRAME_FLAGS = data.StructLayout({"inverse": 1, "short": 1, "long": 1, "overflow": 1})
"""What is known of a frame: `inverse` holds on every word, the others on the final one."""


class Lanes(tuple[Pair, ...]):
    """Complex words side by side."""

    def map(self, function: Callable[..., Value], *arguments: Any) -> "Lanes":
        """`function(part, *arguments)` of both parts of every lane."""
        return Lanes(word.map(function, *arguments) for word in self)


W = TypeVar("W", bound=Pair | Lanes)
V = TypeVar("V", bound=Pair | Lanes)


class Frames(NamedTuple, Generic[W]):
    """Frames of exactly `frame_words` valid words, with gaps anywhere."""

    valid: Value
    position: Value
    """Counts the words of a frame. In a gap its low bits already stand at the next word."""
    last: Value
    flags: data.View
    word: W

    def carrying(self, word: V) -> "Frames[V]":
        return Frames(self.valid, self.position, self.last, self.flags, word)

    def later(self, m: Module, word: W, stages: int = 1) -> "Frames[W]":
        """The same flags `stages` clocks on, beside `word`."""
        valid, pipe = self.valid, FreeRunning(m)
        for _ in range(stages):
            valid = delayed_flag(m, valid)
        flags = FRAME_FLAGS(pipe.delay(self.flags.as_value(), stages, "flags"))
        position = pipe.delay(self.position, stages, "position")
        return Frames(valid, position, pipe.delay(self.last, stages, "last"), flags, word)

    def registered(self, m: Module) -> "Frames[W]":
        return self.later(m, cast(W, self.word.map(FreeRunning(m).register)))

    @property
    def ends(self) -> Value:
        return self.valid & self.last


FrameBus = Frames[Pair]
LaneBus = Frames[Lanes]


def counter(m: Module, step: Value, bits: int) -> Signal:
    """A count of the clocks with `step`. That is only an enable, so it may come late."""
    count = Signal(bits)
    with m.If(step):
        m.d.sync += count.eq(increment(count))
    return count


def mux_pair(condition: Value, chosen: Pair, otherwise: Pair) -> Pair:
    return Pair(Mux(condition, chosen.i, otherwise.i), Mux(condition, chosen.q, otherwise.q))


def swap_iq_if(word: Pair, condition: Value) -> Pair:
    """With the parts exchanged before and after it, a forward transform is an inverse one."""
    return mux_pair(condition, Pair(word.q, word.i), word)
