"""`joint-cg`, bit for bit: the MAP phase by conjugate gradients, then a least-squares channel."""

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.weighted_cfo import weighted_correlation


class JointCgModel(JointModel[JointCgConfig]):
    def find_phase(self, front_end: MooseFrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        if c.weighted_cfo:
            front_end.set_cfo(weighted_correlation(c.weighting, front_end))
        return cg_phase(c.phase_solve, front_end, projection.project)
