"""The signals between the FFT's stages. They have no `ready`: one enable stalls every stage."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag

FRAME_FLAGS = data.StructLayout({"inverse": 1, "short": 1, "long": 1, "overflow": 1})
"""What is known of a frame: `inverse` holds on every word, the others on the final one."""


class FrameBus(NamedTuple):
    """Frames of exactly `size` valid words, with gaps anywhere."""

    valid: Value
    position: Value
    """Counts the words of a frame. In a gap its low bits already stand at the next word."""
    last: Value
    flags: data.View
    word: Pair

    def later(self, m: Module, word: Pair, stages: int = 1) -> "FrameBus":
        """The same flags `stages` clocks on, beside `word`."""
        valid, pipe = self.valid, FreeRunning(m)
        for _ in range(stages):
            valid = delayed_flag(m, valid)
        flags = FRAME_FLAGS(pipe.delay(self.flags.as_value(), stages, "flags"))
        position = pipe.delay(self.position, stages, "position")
        return FrameBus(valid, position, pipe.delay(self.last, stages, "last"), flags, word)

    def registered(self, m: Module) -> "FrameBus":
        return self.later(m, self.word.map(FreeRunning(m).register))

    @property
    def ends(self) -> Value:
        return self.valid & self.last


def counter(m: Module, step: Value, bits: int) -> tuple[Signal, Signal]:
    """A count of the clocks with `step`, and its next value."""
    count, following = Signal(bits), Signal(bits)
    m.d.comb += following.eq(count + step)
    m.d.sync += count.eq(following)
    return count, following


def mux_pair(condition: Value, chosen: Pair, otherwise: Pair) -> Pair:
    return Pair(Mux(condition, chosen.i, otherwise.i), Mux(condition, chosen.q, otherwise.q))


def swap_iq_if(word: Pair, condition: Value) -> Pair:
    """With the parts exchanged before and after it, a forward transform is an inverse one."""
    return mux_pair(condition, Pair(word.q, word.i), word)
