"""`joint-cg`, bit for bit: the MAP phase by conjugate gradients, then a least-squares channel."""

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.phase_noise.cfo_search import SearchFrontEnd
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.weighted_cfo import weighted_correlation


class JointCgModel(JointModel[JointCgConfig]):
    def front_end(self, samples: Pair, given: int | None, projection: Projection) -> FrontEnd:
        if search := self.config.search:
            return SearchFrontEnd(search, samples, given, projection)
        return super().front_end(samples, given, projection)

    def find_phase(self, front_end: FrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        if c.weighted_cfo:
            assert isinstance(front_end, MooseFrontEnd)
            front_end.set_cfo(weighted_correlation(c.weighting, front_end))
        phase, overflowed = cg_phase(c.phase_solve, front_end, projection.project)
        if isinstance(front_end, SearchFrontEnd):
            for _ in range(c.search_rounds - 1):
                front_end.correct(phase)
                phase, overflowed = cg_phase(c.phase_solve, front_end, projection.project)
        return phase, overflowed
