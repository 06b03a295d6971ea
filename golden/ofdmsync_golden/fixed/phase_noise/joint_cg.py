"""`joint-cg`, bit for bit."""

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.weighted_cfo import weighted_correlation
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


class JointCgModel(JointModel[JointCgConfig]):
    def find_phase(self, front: MooseFrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        if c.weighted_cfo:
            correlation = weighted_correlation(c.weighting, front)
            front.aim(correlation.map(truncate, c.moose_bits - c.angle.input_bits))
        return cg_phase(c.phase_solve, front, lambda half: projection.rebuild(projection.fit(half)))
