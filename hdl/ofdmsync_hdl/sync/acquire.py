"""`acquire`: detector, timing search, preamble estimator and output, around one ring buffer."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import Register, feed, forward, moves, new_stream
from ofdmsync_hdl.sync.burst_output import BurstOutput
from ofdmsync_hdl.sync.dc import DcTracker
from ofdmsync_hdl.sync.detector import Detector
from ofdmsync_hdl.sync.payloads import antennas_layout, index_bits
from ofdmsync_hdl.sync.preamble_estimator import PreambleEstimator
from ofdmsync_hdl.sync.timing_search import TimingSearch

_IN_FLIGHT = 8
"""Words of the ring buffer kept free for the samples that arrive before `ready` falls."""


class Acquire(Core[AcquireConfig]):
    """Finds bursts in `samples`, and gives a word on `result` and a corrected `burst` for each.

    `result` has the known symbol's first `sample`, the `cfo` in subcarrier spacings (positive
    advances the input's phase), and `level` and DC in full scales. `burst` starts `advance` samples
    before that symbol, at an rms of 1/8 of full scale.

    Only the detector works on every sample. The later stages replay memory for each of its peaks.
    If those come `burst_spacing` apart, every stage has finished with one before the next.
    """

    samples: stream.Interface
    result: stream.Interface
    burst: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        m.submodules.output = output = BurstOutput(config)
        with_restart = ResetInserter(output.restart)
        detector, search = Detector(config), TimingSearch(config)
        m.submodules.detector, m.submodules.search = with_restart(detector), with_restart(search)
        m.submodules.estimator = estimator = PreambleEstimator(config)
        m.submodules.pending = pending = Register(estimator.estimates.payload.shape())
        feed(m, detector.sectors, search.sectors)
        queued = detector.peaks
        if config.long_search:
            m.submodules.queue = queue = Register(queued.payload.shape())
            forward(m, detector.peaks, queue.i)
            queued = queue.o
        forward(m, queued, search.peaks)
        forward(m, search.timing, estimator.timing)
        m.d.comb += estimator.searching.eq(~search.idle)
        forward(m, estimator.estimates, pending.i)
        forward(m, pending.o, output.estimates)
        forward(m, output.result, self.result)
        forward(m, output.burst, self.burst)

        accepted, seen_last = self._accept(m, detector, output)
        self._read_ring(m, self._write_ring(m, accepted, output), estimator, output)
        stages_idle = ~detector.peaks.valid & ~queued.valid & search.idle
        stages_idle &= estimator.idle & ~pending.o.valid
        feed(m, accepted, detector.samples)
        m.d.comb += output.decided_until.eq(detector.decided_until)
        m.d.comb += output.stages_idle.eq(stages_idle)
        if config.long_search:
            # Searches may run back to back, so the output advances to the peak being searched.
            stages = (~search.idle, search.timing), (~estimator.idle, estimator.estimates)
            for busy, word in stages:
                with m.If(busy):
                    m.d.comb += output.decided_until.eq(word.payload.peak)
                    m.d.comb += output.stages_idle.eq(1)
        m.d.sync += output.ended.eq(
            seen_last & ~accepted.valid & ~detector.busy & stages_idle & ~output.restart
        )
        if not config.mean.from_preamble:
            in_queue = [detector.peaks.ready] if config.long_search else []
            enables = [~detector.peaks.valid, *in_queue, search.idle]
            m.d.comb += estimator.slow_dc.eq(self._slow_dc(m, accepted, enables, output.restart))
        return m

    def _accept(
        self, m: Module, detector: Detector, output: BurstOutput
    ) -> tuple[stream.Interface, Value]:
        """The accepted samples, a clock later, and whether the recording's last is among them."""
        config, word = self.config, self.samples.payload
        accepted = new_stream(antennas_layout(config, config.input_bits), always_ready=True)
        has_room, seen_last = Signal(init=1), Signal()
        backlog, room = Signal(index_bits(config)), config.ring_depth - _IN_FLIGHT
        fits = backlog < room - config.history
        if config.prompt:
            # A replay goes back behind `stop`, and needs no history of its own.
            unjudged = Signal.like(backlog)
            m.d.sync += unjudged.eq(output.written - output.stop)
            fits = (backlog < room) & (unjudged < room - config.history - 1)
        blocked = detector.peaks.valid & ~detector.peaks.ready
        m.d.comb += self.samples.ready.eq(has_room & ~seen_last)
        m.d.sync += [
            accepted.payload.eq(word.as_value()[:-1]),
            accepted.valid.eq(moves(self.samples)),
            backlog.eq(output.written - output.position),
            has_room.eq(~blocked & fits),
            seen_last.eq((seen_last & ~output.restart) | (moves(self.samples) & word.last)),
        ]
        return accepted, seen_last

    def _write_ring(self, m: Module, accepted: stream.Interface, output: BurstOutput) -> Ram:
        """The latest samples. No stage may read an address while it is written."""
        with m.If(output.restart):
            m.d.sync += output.written.eq(0)
        with m.Elif(accepted.valid):
            m.d.sync += output.written.eq(output.written + 1)
        ring = Ram(m, accepted.payload.shape().size, self.config.ring_depth, NO_RW_CHECK)
        ring.write(output.written, accepted.payload, accepted.valid)
        return ring

    def _read_ring(
        self, m: Module, ring: Ram, estimator: PreambleEstimator, output: BurstOutput
    ) -> None:
        """A second read port doubles the memory, so a deep one is shared if there is time."""
        pipe = FreeRunning(m)
        if not self.config.shares_read_port:
            m.d.comb += estimator.read_data.eq(ring.read(estimator.address))
            word = ring.read(output.position, output.read)
            with m.If(output.read):
                word = pipe.register(word)
            m.d.comb += output.read_data.eq(word)
            return
        word = ring.read(Mux(output.port_busy, estimator.address, output.position))
        m.d.comb += estimator.read_data.eq(word)
        m.d.sync += output.port_busy.eq(~estimator.idle & ~estimator.estimates.valid)
        # A block RAM's output comes late in the clock, so the stalls are applied behind a register.
        word = pipe.register(word)
        for clocks in (2, 1):
            held = Signal.like(word, reset_less=True)
            word = Mux(pipe.delay(output.read, clocks), word, held)
            m.d.sync += held.eq(word)
        m.d.comb += output.read_data.eq(word)

    def _slow_dc(
        self, m: Module, accepted: stream.Interface, enables: list[Value], restart: Value
    ) -> Value:
        """The slow DC at a peak's confirmation, through a register for each of `enables`."""
        means = []
        for prefix, sample in zip(
            antenna_prefixes(len(accepted.payload)), accepted.payload, strict=True
        ):
            tracker = DcTracker(self.config.mean, self.config.detector.stages)
            m.submodules[f"{prefix}tracker"] = ResetInserter(restart)(tracker)
            m.d.comb += [
                tracker.samples.payload.eq(sample),
                tracker.samples.valid.eq(accepted.valid),
            ]
            means.append(tracker.mean)
        mean: Value = Cat(means)
        for enable in enables:
            with m.If(enable):
                mean = FreeRunning(m).register(mean)
        return mean
