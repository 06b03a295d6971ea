"""From a Viterbi decoder's decisions to bytes.

Decisions go to a ring in block RAM, through which a traceback walks four steps a clock. It leaves
its bytes in a second ring, under the same addresses, from which they are read in order.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.wifi.decoding import TRACE_ROWS, Decoding
from ofdmsync_golden.config.wifi.standard import MEMORY
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves

BYTE = data.StructLayout({"data": 8, "last": 1})
STATES = 1 << MEMORY
_RING_BITS = 8
"""Of a byte's address. `room` falls when the ring is half full."""
_WALK_STAGES = 3


def block_ram(m: Module, shape: Any, depth: int, init: Any = ()) -> Memory:
    """No word that counts is read while it is written, so synthesis need not guard against it."""
    attrs: dict[str, Any] = {"ram_style": "block", "no_rw_check": 1}
    memory = Memory(shape=shape, depth=depth, init=init, attrs=attrs)
    m.submodules += memory
    return memory


class Traceback(wiring.Component):
    """Stores `row` on `store`. `end` comes with the final row or later; then await `finished`."""

    row: Signal
    store: Signal
    end: Signal
    room: Signal
    finished: Signal
    decoded: stream.Interface

    def __init__(self, config: Decoding) -> None:
        self._config = config
        inputs = {"row": In(STATES), "store": In(1), "end": In(1)}
        outputs = {"room": Out(1), "finished": Out(1), "decoded": Out(stream.Signature(BYTE))}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self._config
        pipe = FreeRunning(m)
        rows = Signal(_RING_BITS + 3)
        written = rows[3:]
        with m.If(self.store):
            m.d.sync += rows.eq(rows + 1)

        # Where a traceback starts depends on counts alone: every block that is due goes first.
        base, stop, done, read = (Signal(_RING_BITS) for _ in range(4))
        nibble = Signal(_RING_BITS + 1)
        ended, walking, flushing, complete = (Signal() for _ in range(4))
        span = c.depth_bytes + c.block_bytes
        ahead, due, drained = Signal(_RING_BITS), Signal(), Signal(2)
        m.d.sync += [ahead.eq(written - base), due.eq(ahead >= span)]
        m.d.sync += [ended.eq(ended | self.end), drained.eq(Cat(ended, drained))]
        with m.If(walking):
            m.d.sync += [nibble.eq(nibble - 1), walking.eq(nibble != Cat(0, stop))]
        with m.Else():
            m.d.sync += [
                nibble.eq(Cat(1, Mux(due, base + (span - 1), written - 1))),
                stop.eq(base),
            ]
            with m.If(~flushing & (due | drained[-1])):
                m.d.sync += [walking.eq(1), flushing.eq(~due), base.eq(base + c.block_bytes)]

        walked = Signal(_WALK_STAGES + 1)
        m.d.sync += walked.eq(Cat(walking, walked))
        bits = self._trace(m, rows, nibble, walked[1])
        ring = block_ram(m, 8, 1 << _RING_BITS)
        port, place = ring.write_port(), pipe.delay(nibble, _WALK_STAGES)
        m.d.comb += [
            port.addr.eq(place[1:]),
            port.data.eq(Cat(bits, pipe.register(bits))),
            port.en.eq(walked[-2] & ~place[0]),
        ]
        was_flush = pipe.delay(flushing, len(walked))
        with m.If(walked[-1] & ~walked[-2]):
            m.d.sync += [
                done.eq(Mux(was_flush, written, done + c.block_bytes)),
                complete.eq(was_flush),
            ]

        self._read_out(m, ring, read, done, complete)
        m.d.sync += self.room.eq(~(written - read)[_RING_BITS - 1])
        with m.If(self.finished):
            m.d.sync += [each.eq(0) for each in (rows, base, ahead, done, read)]
            m.d.sync += [each.eq(0) for each in (due, ended, drained, flushing, complete)]
        return m

    def _trace(self, m: Module, rows: Signal, nibble: Signal, walking: Value) -> Value:
        """The bits of a nibble, `_WALK_STAGES` after its address. A pause returns to state 0."""
        pipe = FreeRunning(m)
        state = Signal(MEMORY)
        found: list[Value] = []
        for bank in reversed(range(TRACE_ROWS)):
            memory = block_ram(m, STATES, 2 << _RING_BITS)
            write, read = memory.write_port(), memory.read_port()
            m.d.comb += [
                write.addr.eq(rows[2:]),
                write.data.eq(self.row),
                write.en.eq(self.store & (rows[:2] == bank)),
                read.addr.eq(nibble),
            ]
            # The bits that are known select first, and this clock's earlier decisions last.
            row, known = pipe.register(read.data), state[len(found) :]
            size = 1 << len(known)
            choices = Cat(row[at : at + size].bit_select(known, 1) for at in range(0, STATES, size))
            found.append(choices.bit_select(Cat(found), 1) if found else choices)
        m.d.sync += state.eq(Mux(walking, Cat(state[TRACE_ROWS:], *found), 0))
        return state[-TRACE_ROWS:][::-1]

    def _read_out(
        self, m: Module, ring: Memory, read: Signal, done: Signal, complete: Signal
    ) -> None:
        source = stream.Signature(0).create()
        pipe = Pipeline(m, source, self.decoded, 2)
        port = ring.read_port()
        following = (read + 1)[:_RING_BITS]
        last = complete & (following == done)
        m.d.comb += [
            source.valid.eq(read != done),
            port.addr.eq(read),
            port.en.eq(pipe.enable),
            self.decoded.payload.data.eq(pipe.register(port.data)),
            self.decoded.payload.last.eq(pipe.delay(last, 2)),
        ]
        m.d.sync += self.finished.eq(complete & (read == done) & ~self.finished)
        with m.If(moves(source)):
            m.d.sync += read.eq(following)
