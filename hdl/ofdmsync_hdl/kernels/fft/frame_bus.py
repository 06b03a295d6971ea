"""Words on their way through the FFT. They never wait: one enable stalls the whole transform."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_hdl.parts.stages import FreeRunning, Pair

TAG = data.StructLayout({"inverse": 1, "short": 1, "long": 1, "overflow": 1})
"""What is known of a frame: `inverse` holds on every word, the others on the final one."""


class Flow(NamedTuple):
    """Frames of exactly `size` valid words, with gaps anywhere."""

    valid: Value
    place: Value
    """Counts the words of a frame. In a gap its low bits already stand at the next word."""
    last: Value
    tag: Any
    word: Pair

    def later(self, m: Module, word: Pair, stages: int = 1) -> "Flow":
        """The same flags `stages` clocks on, beside `word`."""
        valid, pipe = self.valid, FreeRunning(m)
        for _ in range(stages):
            valid = flag_later(m, valid)
        tag = TAG(pipe.delay(self.tag.as_value(), stages, "tag"))
        place, last = pipe.delay(self.place, stages, "place"), pipe.delay(self.last, stages, "last")
        return Flow(valid, place, last, tag, word)

    def registered(self, m: Module) -> "Flow":
        return self.later(m, self.word.map(FreeRunning(m).register))

    @property
    def ends(self) -> Value:
        return self.valid & self.last


def flag_later(m: Module, flag: Value) -> Signal:
    """`flag` one clock on. Reset clears it."""
    held = Signal(name="flag")
    m.d.sync += held.eq(flag)
    return held


def counter(m: Module, step: Value, bits: int) -> tuple[Signal, Signal]:
    """A count of the clocks with `step`, and its next value."""
    count, following = Signal(bits), Signal(bits)
    m.d.comb += following.eq(count + step)
    m.d.sync += count.eq(following)
    return count, following


def choose(condition: Value, chosen: Pair, otherwise: Pair) -> Pair:
    return Pair(Mux(condition, chosen.i, otherwise.i), Mux(condition, chosen.q, otherwise.q))


def exchanged(word: Pair, condition: Value) -> Pair:
    """With the parts exchanged before and after it, a forward transform is an inverse one."""
    return choose(condition, Pair(word.q, word.i), word)
