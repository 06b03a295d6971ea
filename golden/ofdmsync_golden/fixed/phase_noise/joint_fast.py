"""`joint-fast`, bit for bit: θ += ω·(z - θ) for each step size ω, with z the smoothed phase."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_fast import STEP_POINT, JointFastConfig
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.multiplier import complex_multiply
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection, fold
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.phase_smoother import PhaseSmoother


class JointFastModel(JointModel[JointFastConfig]):
    def find_phase(self, front_end: FrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        smoother = PhaseSmoother(c.smoother, front_end.powers, front_end.noise)
        phase = np.zeros(c.length, np.int64)
        for step_size in c.step_codes:
            derotated = front_end.derotated(phase)
            reference = projection.project(fold(derotated)).map(np.tile, 2)
            gradient = complex_multiply(derotated, reference, conjugate=True).q
            change = saturate(smoother.solve(phase, gradient) - phase, c.word_bits)
            phase = saturate(phase + (change * step_size >> STEP_POINT), c.word_bits)
        return phase, smoother.overflowed
