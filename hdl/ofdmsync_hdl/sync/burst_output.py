"""The burst output: y[n] = (x[start + n] - dc) gain exp(-j 2π step n), read from memory."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import SAMPLE_BITS, AcquireConfig
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.nco import Nco
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Skid, forward, moves, new_stream, new_view
from ofdmsync_hdl.sync.building_blocks import READ_STAGES, apply_ratio
from ofdmsync_hdl.sync.payloads import antennas_layout, estimates_layout, index_bits

_STAGES = READ_STAGES + 1 + MULTIPLY_STAGES + 2


class BurstOutput(Elaboratable):
    """Reads the samples in order up to `stop`, which stays behind any that may be a burst's last.

    With `prompt`, `position` goes back to the start of each new burst.

    - While `stages_idle`, no peak lies before `decided_until` but the one in `estimates`.
    - `ended` says that the recording has ended, before sample `written`, with no peak left. The
      answer is a pulse of `restart`.
    - `read_data` is the sample at `position` after two clocks with `read`. No read is made while
      `port_busy`.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self.config = config
        index = index_bits(config)
        # Inputs
        self.estimates = new_stream(estimates_layout(config))
        self.decided_until = Signal(index)
        self.stages_idle = Signal()
        self.written = Signal(index)
        self.ended = Signal()
        self.port_busy = Signal()
        self.read_data = new_view(antennas_layout(config, config.input_bits))
        # Outputs
        self.restart = Signal()
        self.position = Signal(index)
        self.stop = Signal(index)
        self.read = Signal()
        self.result = new_stream(layout(config.port("result")))
        self.burst = new_stream(layout(config.port("burst")))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stop, flushing, rewinds = self.stop, Signal(), Signal()
        starts_burst, drained = Signal(), Signal()
        captured = new_view(estimates_layout(self.config), reset_less=True)
        may_advance = (self.position != stop) & ~self.port_busy
        step: Value | int = 1
        if self.config.prompt:
            may_advance &= ~delayed_flag(m, rewinds)
            step = self._step(m, captured, rewinds)
        reads = self._issue_reads(m, stop, may_advance, flushing, starts_burst)
        m.d.sync += drained.eq(self._correct(m, reads, captured, starts_burst) & flushing)
        sample = Signal(SAMPLE_BITS, init=self.config.advance)
        with m.If((reads.ready & may_advance) | rewinds):
            m.d.sync += [self.position.eq(self.position + step), sample.eq(sample + step)]
        with m.If(self.restart):
            m.d.sync += [self.position.eq(0), sample.eq(sample.init)]
        flushed = drained & (self.position == stop)
        self._sequence(m, flushing, rewinds, starts_burst, flushed, captured)
        self._report(m, captured, sample, starts_burst)
        return m

    def _step(self, m: Module, captured: data.View, rewinds: Value) -> Value:
        """What `position` moves by: 1, or the way back from a burst's end to the next's start."""
        config = self.config
        way_back = captured.sample - captured.peak - (config.advance + config.earliest_cut)
        return Mux(rewinds, FreeRunning(m).register(way_back, signed(len(self.position))), 1)

    def _sequence(
        self,
        m: Module,
        flushing: Signal,
        rewinds: Signal,
        starts_burst: Signal,
        flushed: Value,
        captured: data.View,
    ) -> None:
        """Advances `stop`. At a burst's start or the recording's end, flushes, then reports."""
        config, incoming, stop = self.config, self.estimates.payload, self.stop
        start = incoming.sample - config.advance
        cut = incoming.peak + config.earliest_cut if config.prompt else start
        limit, limit_valid, ending = Signal.like(stop), Signal(), Signal()
        next_peak = Mux(self.estimates.valid, incoming.peak, self.decided_until)
        # One sample is kept back, since the next may start a burst and make it a `last`.
        m.d.sync += [
            limit.eq(next_peak + (config.earliest_cut - 1)),
            limit_valid.eq(self.estimates.valid | self.stages_idle),
            self.restart.eq(0),
        ]
        with m.FSM():
            with m.State("follow"):
                m.d.comb += self.estimates.ready.eq(1)
                m.d.sync += [captured.eq(incoming), ending.eq(~self.estimates.valid)]
                with m.If(self.estimates.valid & incoming.passed):
                    m.d.sync += [stop.eq(cut), flushing.eq(1)]
                    m.next = "flush"
                with m.Elif(self.ended):
                    m.d.sync += [stop.eq(self.written), flushing.eq(1)]
                    m.next = "flush"
                with m.Elif(limit_valid & ~(limit - stop)[len(stop) - 1]):
                    m.d.sync += stop.eq(limit)
            with m.State("flush"), m.If(flushed & ~self.result.valid):
                if config.prompt:
                    m.d.sync += rewinds.eq(~ending)
                m.next = "rewind" if config.prompt else "report"
            if config.prompt:
                with m.State("rewind"):
                    m.d.sync += rewinds.eq(0)
                    m.next = "report"
            with m.State("report"):
                m.d.comb += starts_burst.eq(~ending)
                m.d.sync += [flushing.eq(0), self.restart.eq(ending)]
                m.next = "settle"
            with m.State("settle"):
                m.next = "follow"
        with m.If(self.restart):
            m.d.sync += [stop.eq(0), limit_valid.eq(0)]

    def _report(self, m: Module, captured: data.View, sample: Value, starts_burst: Value) -> None:
        out = self.result.payload
        with m.If(moves(self.result)):
            m.d.sync += self.result.valid.eq(0)
        with m.If(starts_burst | self.restart):
            m.d.sync += [self.result.valid.eq(1), out.last.eq(self.restart)]
            m.d.sync += out.status.eq(Mux(self.restart, Status.END, Status.OK))
        fields = {"sample": sample, "match": captured.match, "snr_db": captured.snr}
        for prefix, own in zip(
            antenna_prefixes(len(captured.antennas)), captured.antennas, strict=True
        ):
            of_each = {"level": own.level, "dc_i": own.dc.i, "dc_q": own.dc.q}
            of_each |= {"snr_db": own.snr, "weight": own.weight} if prefix else {}
            fields |= {prefix + name: value for name, value in of_each.items()}
        fields["cfo"] = apply_ratio(captured.total_angle, self.config.offset.to_cfo)
        with m.If(starts_burst):
            m.d.sync += [out[name].eq(value) for name, value in fields.items()]
        with m.If(self.restart):
            m.d.sync += [out[name].eq(0) for name in fields]

    def _issue_reads(
        self, m: Module, stop: Value, may_advance: Value, flushing: Value, starts_burst: Value
    ) -> stream.Interface:
        """A word with `last` and `update` for each sample of a burst before `stop`."""
        reads = new_stream(data.StructLayout({"last": 1, "update": 1}))
        active, max_samples = Signal(), self.config.burst_samples
        last = flushing & ((self.position + 1)[:-1] == stop)
        if max_samples:
            remaining = Signal(range(-1, max_samples), reset_less=True)
            last |= remaining[-1]
            with m.If(starts_burst):
                m.d.sync += remaining.eq(max_samples - 2)
            with m.Elif(moves(reads)):
                m.d.sync += remaining.eq(remaining - 1)
        m.d.comb += [reads.valid.eq(active & may_advance), reads.payload.last.eq(last)]
        with m.If(starts_burst):
            m.d.sync += [active.eq(1), reads.payload.update.eq(1)]
        with m.Elif(moves(reads)):
            m.d.sync += [active.eq(~last), reads.payload.update.eq(0)]
        return reads

    def _correct(
        self, m: Module, reads: stream.Interface, captured: data.View, starts_burst: Value
    ) -> Value:
        """Takes out DC, level and offset. Returns whether that pipeline is empty."""
        config, applied = self.config, Signal.like(captured, reset_less=True)
        with m.If(starts_burst):
            m.d.sync += applied.eq(captured)
        scaled = antennas_layout(config, config.output_bits)
        corrected = new_stream(data.StructLayout({"antennas": scaled, "last": 1, "update": 1}))
        m.submodules.skid = skid = Skid(self.burst.payload.shape())
        forward(m, skid.o, self.burst)
        pipeline, word = Pipeline(m, reads, corrected, _STAGES), corrected.payload
        for sample, own, out in zip(self.read_data, applied.antennas, word.antennas, strict=True):
            for name in "iq":
                m.d.comb += out[name].eq(
                    self._scaled(pipeline, sample[name], own.dc[name], own.gain)
                )
        m.d.comb += [
            self.read.eq(pipeline.enable),
            word.last.eq(pipeline.delay(reads.payload.last, _STAGES)),
            word.update.eq(pipeline.delay(reads.payload.update, _STAGES)),
        ]
        if config.derotate:
            self._derotate(m, corrected, applied.total_angle, skid.i)
        else:
            forward(m, corrected, skid.i)  # `update` comes last, and so is dropped
        return ~Cat(pipeline.valid).any()

    def _scaled(self, pipeline: Pipeline, part: Value, dc: Value, gain: Value) -> Value:
        config, widened = self.config, part.shift_left(self.config.mean.fraction)
        dc_free = pipeline.register(widened - dc, signed(config.mean.dc_free_bits), "dc_free")
        rounded = round_shift(multiply(pipeline, dc_free, gain), config.level.gain_shift)
        return pipeline.register(saturate(pipeline.register(rounded), config.output_bits))

    def _derotate(
        self, m: Module, samples: stream.Interface, angle: Value, sink: stream.Interface
    ) -> None:
        """An NCO for each antenna. They keep in step, so any one's handshake serves for all."""
        word, step = samples.payload, Signal(signed(self.config.nco.phase_bits), reset_less=True)
        m.d.sync += step.eq(apply_ratio(angle, self.config.offset.to_step))
        for prefix, own in zip(antenna_prefixes(len(word.antennas)), word.antennas, strict=True):
            m.submodules[f"{prefix}nco"] = nco = Nco(self.config.nco)
            forward(m, samples, nco.samples, i=own.i, q=own.q, last=word.last, update=word.update)
            turned = nco.derotated.payload
            parts = {f"{prefix}i": turned.i, f"{prefix}q": turned.q}
            forward(m, nco.derotated, sink, **parts, last=turned.last)
            m.d.comb += [
                nco.settings.valid.eq(1),
                nco.settings.payload.frequency.eq(step),
                nco.settings.payload.last.eq(1),
            ]
