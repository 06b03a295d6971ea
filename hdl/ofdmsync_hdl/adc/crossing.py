"""A clock-domain crossing into a faster `sync`, with no back-pressure."""

from amaranth import Cat, Elaboratable, Module, Signal, Value
from amaranth.lib.memory import Memory

RING_WORDS = 32
POINTER_BITS = 12
_SETTLING_CLOCKS = 4


class Crossing(Elaboratable):
    """A ring buffer that `i_domain` writes without waiting, and `sync` reads at a word a clock.

    The writer has no reset, since its pointer may start anywhere. A reset of `sync` moves
    the reader up to the writer, so it needs neither a handshake nor a running writer.

    `late` comes with a word that was read with half the ring waiting. While both clocks run, the
    first such word is still intact. Every word is given, intact or not, so that it can be counted.
    """

    def __init__(self, width: int, i_domain: str) -> None:
        self._width, self._domain = width, i_domain
        # Inputs
        self.i = Signal(width)
        self.i_valid = Signal()
        # Outputs
        self.o = Signal(width)
        self.o_valid = Signal()
        self.late = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(shape=self._width, depth=RING_WORDS, init=[])
        writer, reader = ring.write_port(domain=self._domain), ring.read_port()

        write_pointer = Signal(POINTER_BITS, reset_less=True)
        m.d.comb += [writer.addr.eq(write_pointer), writer.data.eq(self.i)]
        m.d.comb += writer.en.eq(self.i_valid)
        m.d[self._domain] += write_pointer.eq(write_pointer + self.i_valid)
        seen = self._synchronise(m, write_pointer)

        # After power-up, the write pointer must first come through the synchroniser.
        settling = Signal(_SETTLING_CLOCKS, init=(1 << _SETTLING_CLOCKS) - 1)
        read_pointer, level = Signal(POINTER_BITS), Signal(POINTER_BITS)
        m.d.comb += [reader.addr.eq(read_pointer), self.o.eq(reader.data)]
        m.d.comb += level.eq(seen - read_pointer)
        m.d.sync += [settling.eq(settling >> 1), self.o_valid.eq(0)]
        with m.If(settling[0]):
            m.d.sync += read_pointer.eq(seen)
        with m.Elif(seen != read_pointer):
            m.d.sync += [read_pointer.eq(read_pointer + 1), self.o_valid.eq(1)]
        m.d.sync += self.late.eq(level >= RING_WORDS // 2)
        return m

    def _synchronise(self, m: Module, pointer: Value) -> Value:
        """A pointer as `sync` sees it. It travels in Gray code, one changed bit at a time."""
        gray, seen = (Signal(POINTER_BITS, name=name, reset_less=True) for name in ("gray", "seen"))
        first, second = (
            Signal(POINTER_BITS, name=f"gray_sync{n}", reset_less=True, attrs={"ASYNC_REG": "TRUE"})
            for n in (1, 2)
        )
        m.d[self._domain] += gray.eq(pointer ^ pointer[1:])
        m.d.sync += [first.eq(gray), second.eq(first)]
        m.d.sync += seen.eq(Cat(second[bit:].xor() for bit in range(POINTER_BITS)))
        return seen
