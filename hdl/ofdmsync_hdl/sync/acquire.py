"""`acquire`: the detector, the timing search, the measurements and the output, around one ring."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import memory, stream, wiring

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.streams import Register, forward, moves
from ofdmsync_hdl.sync.burst import BurstOutput
from ofdmsync_hdl.sync.common import index_bits, pair_layout, ring
from ofdmsync_hdl.sync.dc import SlowMean
from ofdmsync_hdl.sync.detector import Detector
from ofdmsync_hdl.sync.measure import Measure
from ofdmsync_hdl.sync.timing import TimingSearch

_IN_FLIGHT = 8
"""Places of the ring kept free for the samples that come while `ready` is on its way down."""


class Acquire(Core[AcquireConfig]):
    """Finds bursts in `samples`: a word on `result` and a corrected `burst` for each.

    Only the detector works on every sample. The later stages replay memory for each of its peaks,
    which come far enough apart that every stage has finished with one before the next.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.output = output = BurstOutput(config)
        restarting = ResetInserter(output.restart)
        detector, search = Detector(config), TimingSearch(config)
        m.submodules.detector, m.submodules.search = restarting(detector), restarting(search)
        m.submodules.measure = measure = Measure(config)
        m.submodules.waiting = waiting = Register(measure.measured.payload.shape())
        wiring.connect(m, detector.sectors, search.sectors)
        forward(m, detector.peaks, search.peaks)
        forward(m, search.timed, measure.timed)
        forward(m, measure.measured, waiting.i)
        forward(m, waiting.o, output.measured)
        forward(m, output.result, self.result)
        forward(m, output.burst, self.burst)

        taken, closed = self._take(m, detector, output)
        store = self._store(m, taken, output)
        replay, follow = store.read_port(), store.read_port()
        quiet = ~detector.peaks.valid & search.idle & measure.idle & ~waiting.o.valid
        m.d.comb += [
            detector.samples.payload.eq(taken.payload),
            detector.samples.valid.eq(taken.valid),
            replay.addr.eq(measure.address),
            measure.stored.eq(replay.data),
            follow.addr.eq(output.position),
            follow.en.eq(output.read),
            output.stored.eq(follow.data),
            output.settled.eq(detector.settled),
            output.quiet.eq(quiet),
        ]
        m.d.sync += output.ended.eq(
            closed & ~taken.valid & ~detector.busy & quiet & ~output.restart
        )
        if not config.mean.from_preamble:
            m.d.comb += measure.slow_dc.eq(self._slow_dc(m, taken, search, output.restart))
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

    def _store(self, m: Module, taken: stream.Interface, output: BurstOutput) -> memory.Memory:
        with m.If(output.restart):
            m.d.sync += output.written.eq(0)
        with m.Elif(taken.valid):
            m.d.sync += output.written.eq(output.written + 1)
        shape, depth = taken.payload.shape(), self.config.ring_depth
        return ring(m, shape, depth, output.written, taken.payload, taken.valid)

    def _slow_dc(
        self, m: Module, taken: stream.Interface, search: TimingSearch, restart: Value
    ) -> Value:
        """The slow mean as it stood when the peak that `search` holds was confirmed."""
        slow = SlowMean(self.config.mean)
        m.submodules.slow = ResetInserter(restart)(slow)
        m.d.comb += [slow.samples.payload.eq(taken.payload), slow.samples.valid.eq(taken.valid)]
        confirmed, searched = Signal.like(slow.mean), Signal.like(slow.mean)
        with m.If(~search.peaks.valid):
            m.d.sync += confirmed.eq(slow.mean)
        with m.If(search.idle):
            m.d.sync += searched.eq(confirmed)
        return searched
