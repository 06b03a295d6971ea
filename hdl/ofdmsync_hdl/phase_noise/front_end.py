"""What every front end has: the scaled burst, its powers, and the offset with its phase ramp."""

from typing import Any

from amaranth import Const, Elaboratable, Module, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_hdl.parts.buffers import BurstBuffer, FrameBuffer
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import significant
from ofdmsync_hdl.parts.reductions import accumulate, ever, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.derotator import Derotator
from ofdmsync_hdl.phase_noise.phase_smoother import sample_powers
from ofdmsync_hdl.phase_noise.word_arithmetic import is_usable, truncate
from ofdmsync_hdl.streams import moves


class FrontEnd(Elaboratable):
    """Fills the step `take`, and a subclass those that find the offset and the noise.

    After them, `samples` and `powers` hold the scaled burst, `phases` is zero, and the registers
    `cfo`, `energy`, `noise` and `clipped` have their values. A burst may go on past its block.
    """

    noise: Value
    out_of_range: Value = Const(0)
    """Whether the offset lies at the edge of a search."""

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
        self.derotator = Derotator(config.rotor, lane)
        self.powers, self.phases = FrameBuffer(length, bits - 1), FrameBuffer(length, signed(bits))
        self._ramp = FrameBuffer(length, bits)
        self._given = Signal()
        self._given_cfo = Signal(signed(config.cfo_bits), reset_less=True)
        self.cfo = Signal(signed(config.cfo_bits), reset_less=True)
        self._frequency = Signal.like(self.cfo) if config.divides_offset else self.cfo

        burst = self._take = steps.take("take", samples, settings)
        self.samples = BurstBuffer(burst, bits - 1)
        at_full_scale = burst.pair().map(lambda part: significant(part).all())
        self.clipped = ever(at_full_scale.i | at_full_scale.q)

    @property
    def starting(self) -> Value:
        """High between one burst's outputs and the next one's estimate."""
        return self._take.step.active

    def sample(self, index: Timed, antenna: Any = 0, along: Timed | None = None) -> Timed:
        """A scaled sample. A core with one antenna may leave that axis out of its take."""
        return self.samples.read(*(index, antenna)[: len(self._take.shape)], along=along)

    def over_antennas(self, value: Timed, axes: int = 1) -> Timed:
        """The sum over the flow's last `axes`, which hold the antennas, less `antenna_bits`."""
        bits = self._config.antenna_bits
        return accumulate(value, axes) >> bits if bits else value

    def interleaved_index(self, flow: Flow, row: Timed | None = None) -> Timed:
        """m, N/2 + m: a stage after the indices (m, half) of the flow. A `row` replaces m."""
        index, second = flow.indices[-2] if row is None else row, flow.index
        return select(second, index + self._config.half, index).register()

    def store_powers(self, lane: Lane, index: Timed, antenna: Any = 0) -> None:
        """Set `powers` and `energy`, in a flow that visits each sample, and then each antenna."""
        power = sample_powers(self._config.smoother, lane, self.sample(index, antenna))
        power = self.over_antennas(power)
        self.powers.write(index, power)
        self.energy = total(power)

    def use_cfo(self, estimate: Timed) -> None:
        """Set `cfo` to the estimate, unless it is given. Then call `store_ramp`."""
        c, cfo = self._config, select(self._given, self._given_cfo, estimate)
        cfo.keep(self.cfo)
        if c.divides_offset:
            divisor = Const(c.half << c.angle_bits)
            quotient(cfo, divisor, c.cfo_bits + 1).keep(self._frequency)

    def store_ramp(self, flow: Flow) -> None:
        """Store the offset's phase at each sample, and clear `phases`, in a flow of (N, ...)."""
        c, accumulator = self._config, Signal(self._config.cfo_bits, reset_less=True)
        index, moves_on = flow.indices[0], flow.ends().value if flow.shape[1:] else 1
        with flow.m.If(flow.step.start):
            flow.m.d.sync += accumulator.eq(0)
        with flow.m.Elif(flow.valid(0) & moves_on):
            flow.m.d.sync += accumulator.eq(accumulator + self._frequency)
        ramp = truncate(Timed(flow, accumulator, 0), c.cfo_bits - c.word_bits)
        if c.block.sign < 0:  # half a turn more makes opposite halves equal
            ramp ^= (index >= c.half) << (c.word_bits - 1)
        self._ramp.write(index, ramp)
        self.phases.write(index, 0)

    def derotated(self, index: Timed, start: Value | None = None, antenna: Any = 0) -> Timed:
        """Sample `start + index`, derotated by the ramp and `phases` at `index`, on the lane."""
        angle = (self._ramp.read(index) + self.phases.read(index)).register()
        phasor = self.derotator.phasor(angle)
        address = index if start is None else (index + start).register()
        return self.derotator.derotate(self.sample(address, antenna, along=phasor), phasor)

    def report(self, result: stream.Interface, status: Timed, cfo: Timed | Value) -> Value:
        """Send the `result` word. Return a register that tells whether it holds an estimate."""
        levels = {"noise": self.noise, "energy": self.energy, "clipped": self.clipped}
        status.flow.report(result, status, shift=self.samples.shift, cfo=cfo, **levels)
        return status.map(is_usable).keep()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.derotator = self.derotator
        m.submodules.samples, m.submodules.powers = self.samples, self.powers
        m.submodules.ramp, m.submodules.phases = self._ramp, self.phases
        if self._settings is not None:
            word = self._settings.payload
            with m.If(moves(self._settings)):
                m.d.sync += [self._given_cfo.eq(word.cfo), self._given.eq(word.given)]
        return m
