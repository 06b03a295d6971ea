"""`joint-cg`, bit for bit."""

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.front import Front
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.projection import Projection
from ofdmsync_golden.fixed.phase_noise.smoother import cut
from ofdmsync_golden.fixed.phase_noise.weighted_cfo import weighted_correlation


class JointCgModel(JointModel[JointCgConfig]):
    def find_phase(self, front: Front, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        if c.weighted_cfo:
            correlation = weighted_correlation(c.weighting, front)
            front.aim(correlation.map(cut, c.moose_bits - c.angle.input_bits))
        return cg_phase(c.phase_solve, front, lambda half: projection.rebuild(projection.fit(half)))
