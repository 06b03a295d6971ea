"""The correlation of the halves, weighted against phase noise, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import stiffness
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


def weighted_correlation(plan: WeightedCfoConfig, front: MooseFrontEnd) -> Pair:
    """On the scale of the plain one, with weights of up to 1."""
    ladder, half, bits = plan.ladder, plan.ladder.order, plan.smoother.word_bits
    powers = truncate(front.powers[:half], plan.power_drop) | 1
    factors = factor(ladder, powers, stiffness(plan.smoother, front.noise))
    ends = plan.end * np.isin(np.arange(half), (0, half - 1))
    weights = truncate(solve(ladder, factors, ends)[0], ladder.bits - bits)
    first = front.samples.map(lambda part: narrow(part[:half] * weights, bits - 1, bits))
    return dot(front.samples.at(np.s_[half : 2 * half]), first, conjugate=True)
