"""Words from another clock into a faster `sync`, with nothing sent back."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

RING_WORDS = 32
COUNT_BITS = 12
_SETTLING_CLOCKS = 4


class Crossing(wiring.Component):
    """A ring that `i_domain` writes without ever waiting, and `sync` reads at a word a clock.

    The writer has no reset, since any count is a good one to go on from. A reset of `sync` moves
    the reader up to the writer, so it needs neither a handshake nor a running writer.

    `late` comes with a word that was read with half the ring waiting. While both clocks run, the
    first such word is still intact. Every word is given, intact or not, so that it can be counted.
    """

    def __init__(self, width: int, i_domain: str) -> None:
        self._width, self._domain = width, i_domain
        super().__init__(
            {"i": In(width), "i_valid": In(1), "o": Out(width), "o_valid": Out(1), "late": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(shape=self._width, depth=RING_WORDS, init=[])
        store, fetch = ring.write_port(domain=self._domain), ring.read_port()

        stored = Signal(COUNT_BITS, reset_less=True)
        m.d.comb += [store.addr.eq(stored), store.data.eq(self.i), store.en.eq(self.i_valid)]
        m.d[self._domain] += stored.eq(stored + self.i_valid)
        seen = self._carry_over(m, stored)

        # After power-up, the count must first come through the synchroniser.
        settling = Signal(_SETTLING_CLOCKS, init=(1 << _SETTLING_CLOCKS) - 1)
        fetched, waiting = Signal(COUNT_BITS), Signal(COUNT_BITS)
        m.d.comb += [fetch.addr.eq(fetched), self.o.eq(fetch.data), waiting.eq(seen - fetched)]
        m.d.sync += [settling.eq(settling >> 1), self.o_valid.eq(0)]
        with m.If(settling[0]):
            m.d.sync += fetched.eq(seen)
        with m.Elif(seen != fetched):
            m.d.sync += [fetched.eq(fetched + 1), self.o_valid.eq(1)]
        m.d.sync += self.late.eq(waiting >= RING_WORDS // 2)
        return m

    def _carry_over(self, m: Module, count: Value) -> Value:
        """The count in `sync`. It travels in Gray code, one changed bit at a time."""
        gray, seen = (Signal(COUNT_BITS, name=name, reset_less=True) for name in ("gray", "seen"))
        first, second = (
            Signal(COUNT_BITS, name=f"gray_sync{n}", reset_less=True, attrs={"ASYNC_REG": "TRUE"})
            for n in (1, 2)
        )
        m.d[self._domain] += gray.eq(count ^ count[1:])
        m.d.sync += [first.eq(gray), second.eq(first)]
        m.d.sync += seen.eq(Cat(second[bit:].xor() for bit in range(COUNT_BITS)))
        return seen
