"""The correlation of a block's halves, weighted against phase noise, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_golden.fixed.arithmetic import truncate
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import prior_weight


def weighted_correlation(c: WeightedCfoConfig, front_end: MooseFrontEnd) -> Pair:
    """Σ v·conj(r1)·r2, on the scale of Moose's correlation, with weights v of up to 1."""
    ladder, half, bits = c.ladder, c.ladder.order, c.smoother.word_bits
    powers = truncate(front_end.powers[:half], c.power_drop) | 1
    factors = factor(ladder, powers, prior_weight(c.smoother, front_end.noise))
    ends = c.end_code * np.isin(np.arange(half), (0, half - 1))
    weights = truncate(solve(ladder, factors, ends)[0], ladder.bits - bits)
    blocks = front_end.blocks()
    first = blocks.map(lambda part: narrow(part[:, :half] * weights, bits - 1, bits))
    return dot(blocks.at(np.s_[:, half:]), first, conjugate=True).map(np.sum)
