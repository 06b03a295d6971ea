"""From a Viterbi decoder's decisions to bytes.

Each state's path over four steps goes to a ring in block RAM, so a traceback walks four steps with
one look-up. It leaves its bytes in a second ring, under the same addresses, from which they are
read in order.
"""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib.data import ArrayLayout
from amaranth.utils import exact_log2

from ofdmsync_golden.config.kernels.viterbi import TRACE_ROWS, ViterbiConfig
from ofdmsync_hdl.arithmetic import at_least, increment
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import BYTE, moves, new_stream

_RING_BITS = 8
"""Of a byte's address. `room` falls when the ring is half full."""
_WALK_STAGES = 4


class Traceback(Elaboratable):
    """Stores `rows` on `store`. `end` comes with the final row or later; then await `finished`.

    There is a row of decisions for each of `steps_per_clock` steps, the earliest first.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        # Inputs
        self.rows = Signal(ArrayLayout(1 << config.code.memory, config.steps_per_clock))
        self.store = Signal()
        self.end = Signal()
        # Outputs
        self.room = Signal()
        self.finished = Signal()
        self.decoded = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        pipe = FreeRunning(m)
        # The low bits of `stored` count the words of a byte, and that of `place` its two paths.
        stored = Signal(_RING_BITS + exact_log2(8 // c.steps_per_clock))
        written = stored[-_RING_BITS:]
        with m.If(self.store):
            m.d.sync += stored.eq(increment(stored))

        # Where a traceback starts depends on counts alone: every block that is due goes first.
        base, stop, done, read = (Signal(_RING_BITS) for _ in range(4))
        place = Signal(_RING_BITS + 1)
        ended, walking, flushing, complete = (Signal() for _ in range(4))
        span = c.depth_bytes + c.block_bytes
        ahead, due, drained = Signal(_RING_BITS), Signal(), Signal(2)
        m.d.sync += [ahead.eq(written - base), due.eq(at_least(ahead, span))]
        m.d.sync += [ended.eq(ended | self.end), drained.eq(Cat(ended, drained))]
        with m.If(walking):
            m.d.sync += [place.eq(place - 1), walking.eq(place != Cat(0, stop))]
        with m.Else():
            m.d.sync += [
                place.eq(Cat(1, Mux(due, base + (span - 1), written - 1))),
                stop.eq(base),
            ]
            with m.If(~flushing & (due | drained[-1])):
                m.d.sync += [walking.eq(1), flushing.eq(~due), base.eq(base + c.block_bytes)]

        walked = Signal(_WALK_STAGES + 1)
        m.d.sync += walked.eq(Cat(walking, walked))
        bits = self._trace(m, stored, place, walked[_WALK_STAGES - 2])
        ring, traced = Ram(m, 8, 1 << _RING_BITS, BLOCK_RAM), pipe.delay(place, _WALK_STAGES)
        ring.write(traced[1:], Cat(bits, pipe.register(bits)), walked[-2] & ~traced[0])
        was_flush = pipe.delay(flushing, len(walked))
        with m.If(walked[-1] & ~walked[-2]):
            m.d.sync += [
                done.eq(Mux(was_flush, written, done + c.block_bytes)),
                complete.eq(was_flush),
            ]

        self._read_out(m, ring, read, done, complete)
        m.d.sync += self.room.eq(~(written - read)[_RING_BITS - 1])
        with m.If(self.finished):
            m.d.sync += [each.eq(0) for each in (stored, base, ahead, done, read)]
            m.d.sync += [each.eq(0) for each in (due, ended, drained, flushing, complete)]
        return m

    def _trace(self, m: Module, stored: Signal, place: Signal, walking: Value) -> Value:
        """The bits at `place`, `_WALK_STAGES` later. A pause returns to state 0.

        A state's low bits are the top ones of the state before. They narrow the choice a clock
        early, which keeps the wide multiplexer and its long wires out of the loop.
        """
        memory, survivors = self._config.code.memory, self._survivors(m)
        store, pipe = Ram(m, len(survivors), 1 << len(place), BLOCK_RAM), FreeRunning(m)
        store.write(stored[-len(place) :], survivors, self.store & stored[: -len(place)].all())
        paths = pipe.register(store.read(place))
        history = Signal(max(memory, TRACE_ROWS))  # its top bits are the state
        carried = Mux(walking, history[TRACE_ROWS:], 0)[: len(history) - TRACE_ROWS]
        group = TRACE_ROWS << len(carried)
        groups = (paths[at : at + group] for at in range(0, len(paths), group))
        candidates = pipe.register(Cat(each.word_select(carried, TRACE_ROWS) for each in groups))
        path = candidates.word_select(history[-min(memory, TRACE_ROWS) :], TRACE_ROWS)
        m.d.sync += history.eq(Cat(carried, Mux(walking, path, 0)))
        return history[-TRACE_ROWS:][::-1]

    def _survivors(self, m: Module) -> Value:
        """For each state, the last `TRACE_ROWS` decisions on its path. The newest is lowest."""
        states, older = 1 << self._config.code.memory, TRACE_ROWS - len(self.rows)
        before = [Signal(older, name=f"survivor_{n}", reset_less=True) for n in range(states)]
        paths: list[Value] = list(before)
        for row in self.rows:
            paths = [
                Cat(row[n], Mux(row[n], paths[(states + n) // 2], paths[n // 2]))
                for n in range(states)
            ]
        with m.If(self.store):
            m.d.sync += [held.eq(path) for held, path in zip(before, paths, strict=True)]
        return Cat(paths)

    def _read_out(self, m: Module, ring: Ram, read: Signal, done: Signal, complete: Signal) -> None:
        source = new_stream(0)
        pipe = Pipeline(m, source, self.decoded, 2)
        following = increment(read)
        last = complete & (following == done)
        m.d.comb += [
            source.valid.eq(read != done),
            self.decoded.payload.data.eq(pipe.register(ring.read(read, pipe.enable))),
            self.decoded.payload.last.eq(pipe.delay(last, 2)),
        ]
        m.d.sync += self.finished.eq(complete & (read == done) & ~self.finished)
        with m.If(moves(source)):
            m.d.sync += read.eq(following)
