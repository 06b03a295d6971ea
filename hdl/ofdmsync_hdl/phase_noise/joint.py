"""What `joint-fast` and `joint-cg` share: front end, final least-squares fit and outputs."""

from abc import abstractmethod
from typing import TypeVar

from amaranth import Module, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.joint import FIT_POINT, JointConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.channel_projection import Projection, make_projection
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate, word_lane
from ofdmsync_hdl.streams import moves

J = TypeVar("J", bound=JointConfig)


class JointCore(Core[J]):
    """`samples` and `settings` in; `result`, `channel` and `phase` out."""

    samples: stream.Interface
    settings: stream.Interface
    result: stream.Interface
    channel: stream.Interface
    phase: stream.Interface

    @abstractmethod
    def find_phase(
        self, steps: Sequencer, front_end: FrontEnd, projection: Projection, lanes: list[Lane]
    ) -> Value:
        """Fill the `phase_steps`, which write `front_end.phases`. Return their overflow flag."""

    def arithmetic(self) -> tuple[list[Lane], Projection]:
        """The lanes, of which the front end uses the first, and the projection on them."""
        c = self.config
        lanes = [word_lane(c.word_bits, c.length) for _ in range(c.projector.lanes)]
        return lanes, make_projection(c.projector, lanes)

    def front_end(self, steps: Sequencer, projection: Projection, lanes: list[Lane]) -> FrontEnd:
        return MooseFrontEnd(self.config, steps, lanes[0], self.samples, self.settings)

    def phase_flow(self, steps: Sequencer, channel: Flow) -> Flow:
        """The flow that sends the phase: after the `channel`'s, or beside it."""
        return steps.run("phase")

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        lanes, projection = self.arithmetic()
        m.submodules += lanes
        m.submodules.projection = projection
        bypass = Signal(init=c.bypass)
        with m.If(moves(self.settings)):
            m.d.sync += bypass.eq(self.settings.payload.bypass)
        with Sequencer(m, c.schedule) as steps:
            m.submodules.front_end = front_end = self.front_end(steps, projection, lanes)
            m.d.comb += projection.clear.eq(front_end.starting)
            steps.only_if("estimate", front_end.samples.usable)
            for group in c.phase_groups:
                steps.only_if(group, ~bypass)
            overflowed = self.find_phase(steps, front_end, projection, lanes) & ~bypass
            flow = steps.run("final fold")
            index = front_end.interleaved_index(flow, projection.row(flow))
            projection.fold(front_end.derotated(index))
            projection.fit(steps, "final fit")
            explained = projection.energy(steps.run("energy"))
            status = self._status(steps, front_end, explained, overflowed | projection.overflowed)
            steps.only_if("emit", front_end.report(self.result, status, front_end.cfo))
            flow = steps.run("channel")
            flow.send(self.channel, iq=projection.channel(flow))
            flow = self.phase_flow(steps, flow)
            flow.send(self.phase, phase=front_end.phases.read(flow.index))
        return m

    def _status(
        self, steps: Sequencer, front_end: FrontEnd, explained: Value, overflowed: Value
    ) -> Timed:
        """SILENT if the fit's energy, `explained`, is less than `min_fit` of the block's."""
        c, flow, burst = self.config, steps.run("report"), front_end.samples
        share = truncate(flow.steady(explained), c.point - c.explained_shift - FIT_POINT)
        fits = (share >= times_constant(flow.steady(front_end.energy), c.fit_threshold)).register()
        status = select(flow.steady(overflowed), Status.OVERFLOW, burst.status)
        status = select(front_end.out_of_range, Status.OUT_OF_RANGE, status)
        status = select(fits, status, Status.SILENT)
        return select(burst.usable, status, burst.status).register()
