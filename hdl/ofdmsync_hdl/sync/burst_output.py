"""The output: it follows the input through memory, cuts it into bursts and corrects each."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import SAMPLE_BITS, AcquireConfig
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.core import layout, signature
from ofdmsync_hdl.kernels.nco import Nco
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Skid, forward, moves
from ofdmsync_hdl.sync.building_blocks import READ_STAGES, times
from ofdmsync_hdl.sync.payloads import index_bits, measured_layout, pair_layout

_STAGES = READ_STAGES + 1 + MULTIPLY_STAGES + 2


class BurstOutput(wiring.Component):
    """Passes every sample once, in order, and only when no burst can start just after it.

    While `quiet`, no peak lies before `settled` but the one in `measured`. `ended` says that the
    recording has ended, before sample `written`, with nothing left to examine; the answer is a
    pulse of `restart`. `stored` has the sample at `position` after two clocks with `read`,
    unless the memory is `lent`.
    """

    measured: stream.Interface
    settled: Signal
    quiet: Signal
    written: Signal
    ended: Signal
    restart: Signal
    position: Signal
    read: Signal
    lent: Signal
    stored: data.View
    result: stream.Interface
    burst: stream.Interface

    def __init__(self, config: AcquireConfig) -> None:
        self.config = config
        index = index_bits(config)
        super().__init__(
            {
                "measured": In(stream.Signature(measured_layout(config))),
                "settled": In(index),
                "quiet": In(1),
                "written": In(index),
                "ended": In(1),
                "restart": Out(1),
                "position": Out(index),
                "read": Out(1),
                "lent": In(1),
                "stored": In(pair_layout(config.input_bits)),
                **{port.name: Out(signature(port)) for port in config.outputs},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stop, closing = Signal.like(self.position), Signal()
        opening, drained = Signal(), Signal()
        found = Signal(self.measured.payload.shape(), reset_less=True)
        may_step = (self.position != stop) & ~self.lent
        reads = self._walk(m, stop, may_step, closing, opening)
        m.d.sync += drained.eq(self._correct(m, reads, found, opening) & closing)
        sample = Signal(SAMPLE_BITS, init=self.config.advance)
        with m.If(reads.ready & may_step):
            m.d.sync += [self.position.eq(self.position + 1), sample.eq(sample + 1)]
        with m.If(self.restart):
            m.d.sync += [self.position.eq(0), sample.eq(sample.init)]
        self._sequence(m, stop, closing, opening, drained & (self.position == stop), found)
        self._report(m, found, sample, opening)
        return m

    def _sequence(
        self,
        m: Module,
        stop: Signal,
        closing: Signal,
        opening: Signal,
        arrived: Value,
        found: Any,
    ) -> None:
        """Moves `stop` on. At a burst's start or the recording's end, waits there and reports."""
        config, offered = self.config, self.measured.payload
        limit, known, ending = Signal.like(stop), Signal(), Signal()
        # One sample is kept back, since the next may start a burst and make it a `last`.
        m.d.sync += [
            limit.eq(Mux(self.measured.valid, offered.peak, self.settled) + (config.lead - 1)),
            known.eq(self.measured.valid | self.quiet),
            self.restart.eq(0),
        ]
        with m.FSM():
            with m.State("follow"):
                m.d.comb += self.measured.ready.eq(1)
                m.d.sync += [found.eq(offered), ending.eq(~self.measured.valid)]
                with m.If(self.measured.valid & offered.passed):
                    m.d.sync += [stop.eq(offered.sample - config.advance), closing.eq(1)]
                    m.next = "close"
                with m.Elif(self.ended):
                    m.d.sync += [stop.eq(self.written), closing.eq(1)]
                    m.next = "close"
                with m.Elif(known & ~(limit - stop)[len(stop) - 1]):
                    m.d.sync += stop.eq(limit)
            with m.State("close"), m.If(arrived & ~self.result.valid):
                m.next = "report"
            with m.State("report"):
                m.d.comb += opening.eq(~ending)
                m.d.sync += [closing.eq(0), self.restart.eq(ending)]
                m.next = "settle"
            with m.State("settle"):
                m.next = "follow"
        with m.If(self.restart):
            m.d.sync += [stop.eq(0), known.eq(0)]

    def _report(self, m: Module, found: Any, sample: Value, opening: Value) -> None:
        out = self.result.payload
        with m.If(moves(self.result)):
            m.d.sync += self.result.valid.eq(0)
        with m.If(opening | self.restart):
            m.d.sync += [self.result.valid.eq(1), out.last.eq(self.restart)]
            m.d.sync += out.status.eq(Mux(self.restart, Status.END, Status.OK))
        estimates = {"sample": sample, "level": found.level, "match": found.match}
        estimates |= {"dc_i": found.dc.i, "dc_q": found.dc.q, "snr_db": found.snr}
        estimates["cfo"] = times(found.total, self.config.offset.to_cfo)
        with m.If(opening):
            m.d.sync += [out[name].eq(value) for name, value in estimates.items()]
        with m.If(self.restart):
            m.d.sync += [out[name].eq(0) for name in estimates]

    def _walk(
        self, m: Module, stop: Value, may_step: Value, closing: Value, opening: Value
    ) -> stream.Interface:
        """A word for each sample before `stop` that belongs to a burst, with its flags."""
        reads = stream.Signature(layout(self.config.nco.inputs[0])).create()
        active, longest = Signal(), self.config.burst_samples
        last = closing & ((self.position + 1)[:-1] == stop)
        if longest:
            remaining = Signal(range(-1, longest), reset_less=True)
            last |= remaining[-1]
            with m.If(opening):
                m.d.sync += remaining.eq(longest - 2)
            with m.Elif(moves(reads)):
                m.d.sync += remaining.eq(remaining - 1)
        m.d.comb += [reads.valid.eq(active & may_step), reads.payload.last.eq(last)]
        with m.If(opening):
            m.d.sync += [active.eq(1), reads.payload.update.eq(1)]
        with m.Elif(moves(reads)):
            m.d.sync += [active.eq(~last), reads.payload.update.eq(0)]
        return reads

    def _correct(self, m: Module, reads: stream.Interface, found: Any, opening: Value) -> Value:
        """Takes out DC, level and offset. Gives whether no word still needs those settings."""
        config, now = self.config, Signal.like(found, reset_less=True)
        with m.If(opening):
            m.d.sync += now.eq(found)
        corrected = stream.Signature(reads.payload.shape()).create()
        m.submodules.skid = skid = Skid(self.burst.payload.shape())
        forward(m, skid.o, self.burst)
        pipeline, word = Pipeline(m, reads, corrected, _STAGES), corrected.payload
        for part, dc, out in zip(Pair.of(self.stored), Pair.of(now.dc), Pair.of(word), strict=True):
            widened = part.shift_left(config.mean.fraction)
            centred = pipeline.register(widened - dc, signed(config.mean.centred_bits), "centred")
            rounded = round_shift(multiply(pipeline, centred, now.gain), config.level.gain_shift)
            levelled = saturate(pipeline.register(rounded), config.output_bits)
            m.d.comb += out.eq(pipeline.register(levelled))
        m.d.comb += [
            self.read.eq(pipeline.enable),
            word.last.eq(pipeline.delay(reads.payload.last, _STAGES)),
            word.update.eq(pipeline.delay(reads.payload.update, _STAGES)),
        ]
        if config.derotate:
            forward(m, self._derotate(m, corrected, now.total), skid.i)
        else:
            m.d.comb += [skid.i.valid.eq(corrected.valid), corrected.ready.eq(skid.i.ready)]
            m.d.comb += [skid.i.payload[name].eq(word[name]) for name in ("i", "q", "last")]
        return ~Cat(pipeline.valid).any()

    def _derotate(self, m: Module, samples: stream.Interface, total: Value) -> stream.Interface:
        m.submodules.nco = nco = Nco(self.config.nco)
        forward(m, samples, nco.samples)
        step = Signal.like(nco.settings.payload.frequency, reset_less=True)
        m.d.sync += step.eq(times(total, self.config.offset.to_step))
        m.d.comb += [
            nco.settings.valid.eq(1),
            nco.settings.payload.frequency.eq(step),
            nco.settings.payload.last.eq(1),
        ]
        return nco.derotated
