"""`acquire`: the detector, the timing search, the measurements and the output, around one ring."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import Register, forward, moves
from ofdmsync_hdl.sync.building_blocks import RingBuffer
from ofdmsync_hdl.sync.burst_output import BurstOutput
from ofdmsync_hdl.sync.dc import DcTracker
from ofdmsync_hdl.sync.detector import Detector
from ofdmsync_hdl.sync.payloads import index_bits, pair_layout
from ofdmsync_hdl.sync.preamble_estimator import PreambleEstimator
from ofdmsync_hdl.sync.timing_search import TimingSearch

_IN_FLIGHT = 8
"""Places of the ring kept free for the samples that come while `ready` is on its way down."""


class Acquire(Core[AcquireConfig]):
    """Finds bursts in `samples`: a word on `result` and a corrected `burst` for each.

    Only the detector works on every sample. The later stages replay memory for each of its peaks.
    If those come `burst_spacing` apart, every stage has finished with one before the next.
    """

    samples: stream.Interface
    result: stream.Interface
    burst: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.output = output = BurstOutput(config)
        restarting = ResetInserter(output.restart)
        detector, search = Detector(config), TimingSearch(config)
        m.submodules.detector, m.submodules.search = restarting(detector), restarting(search)
        m.submodules.measure = measure = PreambleEstimator(config)
        m.submodules.waiting = waiting = Register(measure.measured.payload.shape())
        wiring.connect(m, detector.sectors, search.sectors)
        queued = detector.peaks
        if config.long_search:
            m.submodules.queue = queue = Register(queued.payload.shape())
            forward(m, detector.peaks, queue.i)
            queued = queue.o
        forward(m, queued, search.peaks)
        forward(m, search.timed, measure.timed)
        forward(m, measure.measured, waiting.i)
        forward(m, waiting.o, output.measured)
        forward(m, output.result, self.result)
        forward(m, output.burst, self.burst)

        taken, closed = self._take(m, detector, output)
        self._read(m, self._store(m, taken, output), measure, output)
        quiet = ~detector.peaks.valid & ~queued.valid & search.idle
        quiet &= measure.idle & ~waiting.o.valid
        m.d.comb += [
            detector.samples.payload.eq(taken.payload),
            detector.samples.valid.eq(taken.valid),
            output.settled.eq(detector.settled),
            output.quiet.eq(quiet),
        ]
        if config.long_search:
            # Searches may follow each other without a pause, and the output must not wait for one.
            for busy, word in ((~search.idle, search.timed), (~measure.idle, measure.measured)):
                with m.If(busy):
                    m.d.comb += [output.settled.eq(word.payload.peak), output.quiet.eq(1)]
        m.d.sync += output.ended.eq(
            closed & ~taken.valid & ~detector.busy & quiet & ~output.restart
        )
        if not config.mean.from_preamble:
            free = [
                ~detector.peaks.valid,
                *[detector.peaks.ready] * config.long_search,
                search.idle,
            ]
            m.d.comb += measure.slow_dc.eq(self._slow_dc(m, taken, free, output.restart))
        return m

    def _take(
        self, m: Module, detector: Detector, output: BurstOutput
    ) -> tuple[stream.Interface, Value]:
        """The accepted samples, a clock later, and whether the recording's last is among them."""
        config, word = self.config, self.samples.payload
        taken = stream.Signature(pair_layout(config.input_bits), always_ready=True).create()
        room, closed = Signal(init=1), Signal()
        backlog = Signal(index_bits(config))
        blocked = detector.peaks.valid & ~detector.peaks.ready
        m.d.comb += self.samples.ready.eq(room & ~closed)
        m.d.sync += [
            taken.payload.eq(Cat(word.i, word.q)),
            taken.valid.eq(moves(self.samples)),
            backlog.eq(output.written - output.position),
            room.eq(~blocked & (backlog < config.ring_depth - config.reach_back - _IN_FLIGHT)),
            closed.eq((closed & ~output.restart) | (moves(self.samples) & word.last)),
        ]
        return taken, closed

    def _store(self, m: Module, taken: stream.Interface, output: BurstOutput) -> RingBuffer:
        with m.If(output.restart):
            m.d.sync += output.written.eq(0)
        with m.Elif(taken.valid):
            m.d.sync += output.written.eq(output.written + 1)
        word = taken.payload.as_value()
        return RingBuffer(m, self.config.ring_depth, output.written, word, taken.valid)

    def _read(
        self, m: Module, store: RingBuffer, measure: PreambleEstimator, output: BurstOutput
    ) -> None:
        """A second read port doubles the memory, so the output lends its own if there is time."""
        pipe = FreeRunning(m)
        if not self.config.shares_read_port:
            m.d.comb += measure.stored.eq(store.read(measure.address))
            word = store.read(output.position, output.read)
            with m.If(output.read):
                word = pipe.register(word)
            m.d.comb += output.stored.eq(word)
            return
        word = store.read(Mux(output.lent, measure.address, output.position))
        m.d.comb += measure.stored.eq(word)
        m.d.sync += output.lent.eq(~measure.idle & ~measure.measured.valid)
        # A block RAM's output comes late in the clock, so the stalls are applied behind a register.
        word = pipe.register(word)
        for clocks in (2, 1):
            held = Signal.like(word, reset_less=True)
            word = Mux(pipe.delay(output.read, clocks), word, held)
            m.d.sync += held.eq(word)
        m.d.comb += output.stored.eq(word)

    def _slow_dc(
        self, m: Module, taken: stream.Interface, free: list[Value], restart: Value
    ) -> Value:
        """The slow mean as it stood when a peak was confirmed, handed on beside that peak."""
        slow = DcTracker(self.config.mean)
        m.submodules.slow = ResetInserter(restart)(slow)
        m.d.comb += [slow.samples.payload.eq(taken.payload), slow.samples.valid.eq(taken.valid)]
        mean = Value.cast(slow.mean)
        for takes in free:
            with m.If(takes):
                mean = FreeRunning(m).register(mean)
        return mean
