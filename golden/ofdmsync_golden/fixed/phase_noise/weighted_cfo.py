"""The correlation of the halves, weighted against phase noise, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoPlan
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.fixed.phase_noise.front import Front
from ofdmsync_golden.fixed.phase_noise.smoother import cut, stiffness


def weighted_correlation(plan: WeightedCfoPlan, front: Front) -> Pair:
    """On the scale of the plain one, with weights of up to 1."""
    ladder, half, bits = plan.ladder, plan.ladder.order, plan.smoother.word_bits
    powers = cut(front.powers[:half], plan.power_drop) | 1
    factors = factor(ladder, powers, stiffness(plan.smoother, front.noise))
    ends = plan.end * np.isin(np.arange(half), (0, half - 1))
    weights = cut(solve(ladder, factors, ends)[0], ladder.bits - bits)
    first = front.samples.map(lambda part: narrow(part[:half] * weights, bits - 1, bits))
    return dot(front.samples.at(np.s_[half : 2 * half]), first, conjugate=True)
