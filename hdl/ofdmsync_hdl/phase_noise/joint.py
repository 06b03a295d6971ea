"""What the joint cores share: all but the solve for the phase."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, TypeVar

from amaranth import Module, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.joint import FIT_POINT, JointConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.phase_noise.channel_projection import Projection, make_projection
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.word_arithmetic import times_constant, truncate, word_lane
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
        self, steps: Sequencer, front: MooseFrontEnd, projection: Projection, lanes: Sequence[Lane]
    ) -> Value:
        """Fill the config's `phase_steps`, which write `front.phases`. Tell if they saturated."""

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self.config
        lanes = [word_lane(c.word_bits, c.length) for _ in range(c.projector.lanes)]
        m.submodules += lanes
        m.submodules.projection = projection = make_projection(c.projector, lanes)
        bypass = Signal(init=c.bypass)
        with m.If(moves(self.settings)):
            m.d.sync += bypass.eq(self.settings.payload.bypass)
        with Sequencer(m, c.schedule) as steps:
            m.submodules.front = front = MooseFrontEnd(
                c, steps, lanes[0], self.samples, self.settings
            )
            m.d.comb += projection.clear.eq(front.starting)
            steps.only_if("estimate", front.samples.usable)
            steps.only_if("solve", ~bypass)
            overflowed = self.find_phase(steps, front, projection, lanes) & ~bypass
            projection.fold(front.cleaned(front.paired(steps.run("final fold"))))
            projection.fit(steps, "final fit")
            explained = projection.energy(steps.run("energy"))
            usable = self._report(steps, front, explained, overflowed | projection.overflowed)
            steps.only_if("emit", usable)
            flow = steps.run("channel")
            flow.send(self.channel, iq=projection.channel(flow))
            flow = steps.run("phase")
            flow.send(self.phase, phase=front.phases.read(flow.index))
        return m

    def _report(
        self, steps: Sequencer, front: MooseFrontEnd, explained: Value, overflowed: Value
    ) -> Value:
        """Send the result. The answer tells whether it holds an estimate."""
        c, flow, burst = self.config, steps.run("report"), front.samples
        share = truncate(flow.steady(explained), c.point - c.projector.energy_bits - 1 - FIT_POINT)
        fits = (share >= times_constant(flow.steady(front.energy), c.fit_threshold)).register()
        saturated = flow.steady(overflowed)
        verdict = select(fits, select(saturated, Status.OVERFLOW, burst.status), Status.SILENT)
        status = select(burst.usable, verdict, burst.status).register()
        fields = {name: getattr(front, name) for name in ("cfo", "noise", "energy", "clipped")}
        flow.report(self.result, status, shift=burst.shift, **fields)
        return ((status == Status.OK) | (status == Status.LONG)).keep()
