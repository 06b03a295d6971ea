"""Words on their way through the FFT. They never wait: one enable stalls the whole transform."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory

from ofdmsync_hdl.parts.stages import FreeRunning, Pair

TAG = data.StructLayout({"inverse": 1, "short": 1, "long": 1, "overflow": 1})
"""What is known of a frame: `inverse` holds on every word, the others on the final one."""

BLOCK_RAM_DEPTH = 32
"""From this depth on, a memory made of LUTs costs more than a butterfly."""


class Flow(NamedTuple):
    """Frames of exactly `size` valid words, with gaps anywhere."""

    valid: Value
    last: Value
    tag: Any
    word: Pair

    def later(self, m: Module, word: Pair, stages: int = 1) -> "Flow":
        """The same flags `stages` clocks on, beside `word`."""
        valid, pipe = self.valid, FreeRunning(m)
        for _ in range(stages):
            valid = flag_later(m, valid)
        tag = TAG(pipe.delay(self.tag.as_value(), stages, "tag"))
        return Flow(valid, pipe.delay(self.last, stages, "last"), tag, word)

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


def complex_memory(m: Module, bits: int, depth: int, init: Any = ()) -> memory.Memory:
    """Its user never takes a word that was read on the clock that wrote it."""
    # Without no_rw_check, Yosys adds logic to define that case.
    attrs: dict[str, Any] = {"no_rw_check": 1}
    if depth >= BLOCK_RAM_DEPTH:
        attrs["ram_style"] = "block"
    shape = data.StructLayout({"i": signed(bits), "q": signed(bits)})
    words = memory.Memory(shape=shape, depth=depth, init=init, attrs=attrs)
    m.submodules += words
    return words


def write(m: Module, words: memory.Memory, enable: Value, address: Value, word: Pair) -> None:
    port = words.write_port()
    m.d.comb += [
        port.en.eq(enable),
        port.addr.eq(address),
        port.data.i.eq(word.i),
        port.data.q.eq(word.q),
    ]


def read(m: Module, words: memory.Memory, address: Value) -> Pair:
    """The word one clock on. It comes late in that clock, so register it at once."""
    port = words.read_port()
    m.d.comb += port.addr.eq(address)
    return Pair.of(port.data)
