"""`joint-cg`, bit for bit: the MAP phase by conjugate gradients, then a least-squares channel."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_golden.fixed.arithmetic import truncate
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection
from ofdmsync_golden.fixed.phase_noise.joint import JointModel
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import prior_weight


class JointCgModel(JointModel[JointCgConfig]):
    def find_phase(self, front_end: MooseFrontEnd, projection: Projection) -> tuple[Ints, bool]:
        c = self.config
        if c.weighted_cfo:
            front_end.set_cfo(weighted_correlation(c.weighting, front_end))
        return cg_phase(c.phase_solve, front_end, projection.project)


def weighted_correlation(c: WeightedCfoConfig, front_end: MooseFrontEnd) -> Pair:
    """Σ v·conj(r1)·r2, on the scale of Moose's correlation, with weights v of up to 1."""
    ladder, half, bits = c.ladder, c.ladder.order, c.smoother.word_bits
    powers = truncate(front_end.powers[:half], c.power_drop) | 1
    factors = factor(ladder, powers, prior_weight(c.smoother, front_end.noise))
    ends = c.end_code * np.isin(np.arange(half), (0, half - 1))
    weights = truncate(solve(ladder, factors, ends)[0], ladder.bits - bits)
    first = front_end.samples.map(lambda part: narrow(part[:half] * weights, bits - 1, bits))
    return dot(front_end.samples.at(np.s_[half : 2 * half]), first, conjugate=True)
