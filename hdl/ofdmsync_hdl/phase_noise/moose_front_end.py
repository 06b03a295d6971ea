"""The Moose front end: the carrier offset and the noise, from a block's two equal halves."""

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


class MooseFrontEnd(FrontEnd):
    """Fills the steps from `take` to `noise`."""

    def __init__(
        self,
        config: MooseFrontEndConfig,
        steps: Sequencer,
        lane: Lane,
        samples: stream.Interface,
        settings: stream.Interface | None = None,
    ) -> None:
        super().__init__(config, steps, lane, samples, settings)
        self._angle = Angle(config.angle)
        flow = steps.run("moose")
        sample = self.sample(self.interleaved_index(flow), flow.indices[0])
        earlier = select(flow.index, sample.previous(), 0)
        self.set_cfo(steps, "angle", lane.dot(sample, earlier, conjugate=True, axes=3))
        self._measure(steps, lane)

    def set_cfo(self, steps: Sequencer, name: str, correlation: Timed) -> None:
        """In step `name`, set `cfo` from the correlation, unless given. Then call `store_ramp`."""
        c = self._config
        kept = truncate(correlation.wrap(c.moose_bits), c.moose_bits - c.angle.input_bits).keep()
        flow = steps.run(name)
        found = flow.through(self._angle.samples, self._angle.angles, iq=flow.steady(kept))
        turns = (found["angle"] ^ ((c.block.sign < 0) << (c.angle_bits - 1))).wrap(c.angle_bits)
        self.use_cfo(turns)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules.angle = self._angle
        return m

    def _measure(self, steps: Sequencer, lane: Lane) -> None:
        flow = steps.run("powers")
        self.store_powers(lane, *flow.indices)
        self.store_ramp(flow)
        self._measure_noise(steps, lane)

    def _measure_noise(self, steps: Sequencer, lane: Lane) -> None:
        """The noise is Σ(w1 - w2)² / 2Σw over the halves' powers, which no phase can change."""
        c, flow = self._config, steps.run("differences")
        power = self.powers.read(self.interleaved_index(flow))
        difference = select(flow.index, power - power.previous(), 0).register()
        numerator = lane.dot(difference, difference, axes=2).keep()
        denominator = self.energy.shift_left(c.point + 1)
        noise = quotient(steps.run("noise").steady(numerator), denominator, c.noise_bits + 1)
        self.noise = noise[:-1].keep()


class OverlappedFrontEnd(MooseFrontEnd):
    """Finds the noise before the offset. `differences` follows `powers` closely, on `second`."""

    def __init__(
        self,
        config: MooseFrontEndConfig,
        steps: Sequencer,
        lane: Lane,
        second: Lane,
        samples: stream.Interface,
        settings: stream.Interface,
    ) -> None:
        self._second = second
        super().__init__(config, steps, lane, samples, settings)

    def _measure(self, steps: Sequencer, lane: Lane) -> None:
        self.store_powers(lane, self.interleaved_index(steps.run("powers")))
        self._measure_noise(steps, self._second)
        self.store_ramp(steps.run("ramp"))
