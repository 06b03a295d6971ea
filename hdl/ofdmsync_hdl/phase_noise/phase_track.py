"""`phase-track`: decision-directed removal of phase noise from data symbols."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.phase_track import (
    HEADROOM_BITS,
    SLICER_GUARD_BITS,
    PhaseTrackConfig,
)
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.frame_fft import FrameFft
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import headroom, times_constant, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, pair, select, staged
from ofdmsync_hdl.phase_noise.channel_slicer import ChannelSlicer
from ofdmsync_hdl.phase_noise.derotator import Derotator
from ofdmsync_hdl.phase_noise.phase_smoother import PhaseSmoother, sample_powers
from ofdmsync_hdl.phase_noise.word_arithmetic import is_usable, truncate, word_lane


class PhaseTrack(Core[PhaseTrackConfig]):
    """One symbol of N `samples` and its `channel` in; `result`, `carriers` and `phase` out.

    `carriers` are not equalised, and `phase` holds the N angles removed, in turns.
    """

    samples: stream.Interface
    channel: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    phase: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        loaded = Signal()
        with Sequencer(m, c.schedule) as steps:
            burst, load = steps.take("take", self.samples), steps.take("load", self.channel)
            reuse = burst["reuse"].when(burst.first).keep()
            steps.only_if("new channel", ~(reuse & loaded))
            load.steady(1).keep(loaded)
            datapath = _PhaseTrackDatapath(c, steps, burst, load)
            status = self._input_status(steps, burst, load, datapath.slicer.shift)
            steps.only_if("track", is_usable(status))
            datapath.prepare()
            datapath.find_common_phase()
            is_noise = datapath.is_noise() if c.most_residual else Const(0)
            datapath.smooth()
            datapath.derotate("final derotate")

            flow = steps.run("report")
            datapath.slicer.next_symbol(flow)
            tracked = Mux(
                is_noise, Status.SILENT, Mux(datapath.overflowed, Status.OVERFLOW, status)
            )
            final_status = select(flow.steady(is_usable(status)), tracked, status).register()
            usable = final_status.map(is_usable).register()
            flow.report(self.result, final_status, common=select(usable, datapath.common, 0))
            steps.only_if("emit", usable.keep())
            flow = steps.run("carriers")
            flow.send(self.carriers, iq=datapath.bins.read(datapath.slicer.bins.read(flow.index)))
            flow = steps.run("phase")
            flow.send(self.phase, phase=datapath.total_phase(flow.index))
        return m

    def _input_status(self, steps: Sequencer, burst: Burst, load: Burst, shift: Value) -> Value:
        """A register with the status, as far as the inputs decide it."""
        spare_bits = headroom(burst.pair()).keep()
        length = Mux(load.status == Status.LONG, Status.LONG, burst.status)
        status = Mux(shift > spare_bits + HEADROOM_BITS, Status.OVERFLOW, length)
        status = Mux(spare_bits == self.config.input_bits - 1, Status.SILENT, status)
        status = Mux(burst.complete & load.complete, status, Status.SHORT)
        return steps.run("check").steady(status).keep()


class _PhaseTrackDatapath:
    """The buffers and the arithmetic. Each method fills some of the schedule's steps."""

    def __init__(self, c: PhaseTrackConfig, steps: Sequencer, burst: Burst, load: Burst) -> None:
        self._config, self._steps = c, steps
        parts, size, word = steps.m.submodules, c.link.fft_size, signed(c.word_bits)
        self._lanes = [word_lane(c.word_bits), word_lane(c.word_bits, size)]
        parts += self._lanes
        parts.slicer = self.slicer = ChannelSlicer(c, load, self._lanes)
        parts.derotator = self._derotator = Derotator(c.rotor, self._lanes[0])
        parts.fft = self._fft = FrameFft(c.fft)
        parts.angle = self._angle = Angle(c.angle)
        parts.samples = self._samples = FrameBuffer(size, signed(c.input_bits), is_complex=True)
        parts.derotated = self._derotated = FrameBuffer(size, word, is_complex=True)
        parts.bins = self.bins = FrameBuffer(size, word, is_complex=True)
        parts.powers = self._powers = FrameBuffer(size, c.word_bits - 1)
        parts.phases = self._phases = FrameBuffer(size, word)
        parts.smoother = self._smoother = PhaseSmoother(c.smoother, self._powers, self._phases)
        self.common = Signal(word, reset_less=True)
        self.overflowed = self._smoother.overflowed | self._fft.overflowed
        self._samples.write(burst.index, burst.pair())
        steps.m.d.comb += self._fft.clear.eq(burst.step.active)

    def prepare(self) -> None:
        """The weights are the received powers, so one factorisation serves every pass."""
        flow = self._steps.run("powers")
        power = sample_powers(self._config.smoother, self._lanes[0], self._scaled(flow.index))
        self._powers.write(flow.index, power)
        self._energy = total(power)
        self._phases.write(flow.index, 0)
        flow.steady(0).keep(self.common)
        self._smoother.factor(self._steps, self.slicer.noise)

    def derotate(self, name: str) -> None:
        """Remove the phase found so far, into `_derotated`, and transform that into `bins`."""
        index = self._steps.run(name).index
        phasor = self._derotator.phasor(self.total_phase(index))
        late = index.register(phasor.stage - self._samples.stages - 1)
        sample = self._derotator.derotate(self._scaled(late), phasor)
        self._derotated.write(index, sample)
        self.bins.write(*self._fft(sample))

    def find_common_phase(self) -> None:
        """Add the common phase error to `common`: from the pilots, then from the decisions too."""
        c, steps = self._config, self._steps
        self.derotate("common derotate")
        index = steps.run("correlate").index
        with_data = steps.round("common")[0]
        _, matched, value = self.slicer.decide(index, self.bins.read(index), with_data)
        matched = (matched >> SLICER_GUARD_BITS).saturate(c.word_bits)
        summed = (self._lanes[1].dot(matched, value, conjugate=True) >> (c.word_bits - 1)).keep()
        flow = steps.run("angle")
        found = flow.through(self._angle.samples, self._angle.angles, iq=flow.steady(summed))
        ((found["angle"] << (c.word_bits - c.angle.angle_bits)) + self.common).keep(self.common)

    def is_noise(self) -> Value:
        """Whether the known bins are too far from their values. Ask before `smooth` fits them."""
        error = self.slicer.known_error(self._steps.run("residual").index, self.bins)
        residual = self._lanes[1].dot(error, error, conjugate=True).i.keep()
        factor, shift = self._config.residual_factor
        limit = times_constant(self._steps.run("verdict").steady(self._energy), factor)
        return (truncate(limit, shift) <= residual).keep()

    def smooth(self) -> None:
        """Decide, rebuild the waveform into `bins`, and smooth the phase against it."""
        c, steps = self._config, self._steps
        self.derotate("derotate")
        index = steps.run("rebuild").index
        gain, _, value = self.slicer.decide(index, self.bins.read(index))
        sent = self._lanes[1].multiply(gain, value).narrow(c.value_point, c.word_bits)
        self.bins.write(*self._fft(sent, inverse=True))

        index = steps.run("forward").index
        derotated, rebuilt = self._derotated.read(index), self.bins.read(index)
        product = self._lanes[0].multiply(derotated, rebuilt, conjugate=True)
        gradient = product.q << c.round_trip_shift
        self._phases.write(*self._smoother.solve(steps, gradient, self._lanes[1]))

    def total_phase(self, index: Timed) -> Timed:
        return (self._phases.read(index) + self.common).wrap(self._config.word_bits).register()

    def _scaled(self, index: Timed) -> Timed:
        def widened(part: Value) -> Value:
            return Cat(part, part[-1].replicate(HEADROOM_BITS)).as_signed()

        sample = self._samples.read(index).map(widened)
        shift, bits = self.slicer.shift, self._config.word_bits
        return pair(*(staged(1, scale, part, shift, bits) for part in (sample.i, sample.q)))
