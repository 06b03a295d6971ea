"""The front of the joint cores: scaling, the offset and its ramp, the powers and the noise."""

from typing import Any

from amaranth import Const, Elaboratable, Module, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.buffers import BurstBuffer, FrameBuffer
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import significant
from ofdmsync_hdl.parts.reductions import ever, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.derotator import Derotator
from ofdmsync_hdl.phase_noise.phase_smoother import sample_powers
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate
from ofdmsync_hdl.streams import moves


class MooseFrontEnd(Elaboratable):
    """Fills the steps from `take` to `noise`.

    After them, `samples` and `powers` hold the scaled burst, `phases` is zero, and the registers
    `cfo`, `energy`, `noise` and `clipped` have their values. A burst may go on past its block.
    """

    def __init__(
        self,
        config: MooseFrontEndConfig,
        steps: Sequencer,
        lane: Lane,
        samples: stream.Interface,
        settings: stream.Interface | None = None,
    ) -> None:
        self._config, self._settings = config, settings
        length, bits = config.length, config.word_bits
        self.rotor, self._angle = Derotator(config.rotor, lane), Angle(config.angle)
        self.powers, self.phases = FrameBuffer(length, bits - 1), FrameBuffer(length, signed(bits))
        self._ramp = FrameBuffer(length, bits)
        self._given = Signal()
        self._given_cfo = Signal(signed(config.cfo_bits), reset_less=True)
        self.cfo = Signal(signed(config.cfo_bits), reset_less=True)
        self._frequency = Signal.like(self.cfo) if config.divides_offset else self.cfo

        burst = steps.take("take", samples, settings)
        self.samples = BurstBuffer(burst, bits - 1)
        at_rail = burst.pair().map(lambda part: significant(part).all())
        self.clipped = ever(at_rail.i | at_rail.q)
        self._take = burst

        flow = steps.run("moose")
        sample = self.samples.read(self.paired(flow))
        earlier = select(flow.index, sample.previous(), 0)
        correlation = lane.dot(sample, earlier, conjugate=True, axes=2).wrap(config.moose_bits)
        correlation = truncate(correlation, config.moose_bits - config.angle.input_bits).keep()
        self.aim(steps.run("angle").steady(correlation))
        self._measure(steps, lane)

    @property
    def starting(self) -> Value:
        """High between one burst's outputs and the next one's estimate."""
        return self._take.step.active

    def paired(self, flow: Flow) -> Timed:
        """The sample's index, a stage later, in a flow of the indices (m, half)."""
        place, second = flow.indices
        return select(second, place + self._config.half, place).register()

    def aim(self, correlation: Timed) -> None:
        """Set `cfo` from the angle between the halves, unless one is given. Then `lay_ramp`."""
        c = self._config
        found = correlation.flow.through(self._angle.samples, self._angle.angles, iq=correlation)
        turns = (found["angle"] ^ ((c.block.sign < 0) << (c.angle_bits - 1))).wrap(c.angle_bits)
        cfo = select(self._given, self._given_cfo, turns)
        cfo.keep(self.cfo)
        if c.divides_offset:
            divisor = Const(c.half << c.angle_bits)
            quotient(cfo, divisor, c.cfo_bits + 1).keep(self._frequency)

    def lay_ramp(self, flow: Flow) -> None:
        """Store the offset's phase, and clear `phases`, in a flow of N indices."""
        c, running = self._config, Signal(self._config.cfo_bits, reset_less=True)
        with flow.m.If(flow.step.start):
            flow.m.d.sync += running.eq(0)
        with flow.m.Elif(flow.valid(0)):
            flow.m.d.sync += running.eq(running + self._frequency)
        ramp = truncate(Timed(flow, running, 0), c.cfo_bits - c.word_bits)
        if c.block.sign < 0:  # half a turn more makes opposite halves equal
            ramp ^= (flow.index >= c.half) << (c.word_bits - 1)
        self._ramp.write(flow.index, ramp)
        self.phases.write(flow.index, 0)

    def cleaned(self, index: Timed, start: Value | None = None) -> Timed:
        """The sample `start + index`, less the ramp and `phases` at `index`. It takes the lane."""
        phasor = self.rotor.phasor((self._ramp.read(index) + self.phases.read(index)).register())
        place = index if start is None else (index + start).register()
        return self.rotor.derotate(self.samples.read(place, along=phasor), phasor)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rotor, m.submodules.angle = self.rotor, self._angle
        m.submodules.samples, m.submodules.powers = self.samples, self.powers
        m.submodules.ramp, m.submodules.phases = self._ramp, self.phases
        if self._settings is not None:
            word = self._settings.payload
            with m.If(moves(self._settings)):
                m.d.sync += [self._given_cfo.eq(word.cfo), self._given.eq(word.given)]
        return m

    def _measure(self, steps: Sequencer, lane: Lane) -> None:
        """The noise is Σ(w1 - w2)² / 2Σw over the halves' powers, which no phase can change."""
        c, flow = self._config, steps.run("powers")
        power = sample_powers(c.smoother, lane, self.samples.read(flow.index))
        self.powers.write(flow.index, power)
        self.energy = total(power)
        self.lay_ramp(flow)

        flow = steps.run("spread")
        power = self.powers.read(self.paired(flow))
        gap = select(flow.index, power - power.previous(), 0).register()
        spread = lane.dot(gap, gap, axes=2).keep()
        scaled = self.energy.shift_left(c.point + 1)
        noise = quotient(steps.run("noise").steady(spread), scaled, c.noise_bits + 1)
        self.noise = noise[:-1].keep()
