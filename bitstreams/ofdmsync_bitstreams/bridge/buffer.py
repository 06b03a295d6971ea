"""A FIFO of bytes in which a write can be undone, and a read repeated."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.bridge.protocol import BUFFER_BYTES
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.streams import moves


class ReplayBuffer(wiring.Component):
    """Holds BUFFER_BYTES, and gives one every other clock.

    Bytes that were written reach `o` only after `commit`; `rollback` drops them instead. Bytes
    that were read keep their place until `release`; `rewind` gives them again instead.
    """

    i: stream.Interface
    o: stream.Interface
    commit: Signal
    rollback: Signal
    release: Signal
    rewind: Signal
    readable: Signal
    """Some committed byte has not been read."""
    drained: Signal
    """Every byte has been read, committed or not."""
    free: Signal
    """The bytes that may be written after a rollback; a clock late."""

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8))}
            | dict.fromkeys(("commit", "rollback", "release", "rewind"), In(1))
            | {"readable": Out(1), "drained": Out(1), "free": Out(range(BUFFER_BYTES + 1))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Each pointer has one bit more than an address, which tells full from empty.
        written, committed, read, released = (
            Signal(range(2 * BUFFER_BYTES), name=name)
            for name in ("written", "committed", "read", "released")
        )
        ram, limit = Ram(m, 8, BUFFER_BYTES, BLOCK_RAM), released ^ BUFFER_BYTES
        ram.write(written, self.i.payload, moves(self.i))
        m.d.comb += [
            self.i.ready.eq(written != limit),
            self.o.payload.eq(ram.read(read)),
            self.readable.eq(read != committed),
            self.drained.eq(read == written),
        ]
        m.d.sync += [
            self.o.valid.eq(self.readable & ~moves(self.o) & ~self.rewind),
            self.free.eq(limit - committed),
        ]
        for pointer, port, undo, mark, keep in (
            (written, self.i, self.rollback, committed, self.commit),
            (read, self.o, self.rewind, released, self.release),
        ):
            with m.If(undo):
                m.d.sync += pointer.eq(mark)
            with m.Elif(moves(port)):
                m.d.sync += pointer.eq(pointer + 1)
            with m.If(keep):
                m.d.sync += mark.eq(pointer)
        return m
