"""`joint-cg`: carrier offset, phase noise and channel, with the phase by conjugate gradients."""

from amaranth import Value

from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.phase_noise.cfo_search import SearchFrontEnd
from ofdmsync_hdl.phase_noise.cg_phase import CgPhase
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.joint import JointCore
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.weighted_cfo import weigh_cfo


class JointCg(JointCore[JointCgConfig]):
    """A block of N `samples` in; `result`, `channel` and N words of `phase` out, as `JointFast`.

    Each iteration projects the block, times the search direction, on the signal subspace.
    """

    def front_end(self, steps: Sequencer, projection: Projection, lanes: list[Lane]) -> FrontEnd:
        if search := self.config.search:
            return SearchFrontEnd(search, steps, lanes[0], self.samples, self.settings, projection)
        return super().front_end(steps, projection, lanes)

    def find_phase(
        self, steps: Sequencer, front_end: FrontEnd, projection: Projection, lanes: list[Lane]
    ) -> Value:
        c = self.config
        if c.weighted_cfo:
            assert isinstance(front_end, MooseFrontEnd)
            weigh_cfo(c.weighting, steps, front_end, lanes[0])
        steps.m.submodules.phase = phase = CgPhase(c.phase_solve, front_end, projection, lanes[0])
        return phase.solve(steps)
