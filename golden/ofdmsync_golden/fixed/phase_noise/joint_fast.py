"""`joint-fast`, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_fast import STEP_POINT, JointFastConfig
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.multiplier import complex_multiply
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection, fold
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import PhaseSmoother


class JointFastModel(JointModel[JointFastConfig]):
    def find_phase(self, front: MooseFrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        smoother = PhaseSmoother(c.smoother, front.powers, front.noise)
        phase = np.zeros(c.length, np.int64)
        for size in c.step_codes:
            cleaned = front.cleaned(phase)
            reference = projection.rebuild(projection.fit(fold(cleaned))).map(np.tile, 2)
            target = smoother.solve(phase, complex_multiply(cleaned, reference, conjugate=True).q)
            change = saturate(target - phase, c.word_bits)
            phase = saturate(phase + (change * size >> STEP_POINT), c.word_bits)
        return phase, smoother.overflowed
