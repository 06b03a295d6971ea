"""The phase smoother, (diag(w) + μ·D)·z = w·θ + g, bit for bit. Its config names the terms."""

from functools import partial

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.phase_smoother import GUARD_BITS, PhaseSmootherConfig
from ofdmsync_golden.fixed.arithmetic import saturate, truncate
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, factor_halves, solve, solve_halves


def sample_powers(c: PhaseSmootherConfig, samples: Pair) -> Ints:
    """w = |sample|², in the samples' own format."""
    return saturate(power(samples) >> c.point, c.word_bits)


def prior_weight(c: PhaseSmootherConfig, noise: int) -> int:
    """μ = N0/(2α²), clamped, in the format of the tridiagonal solver's couplings."""
    mantissa, drop = c.prior_weight_factor
    most = (1 << (c.solver_bits - 1)) - 1
    return int(np.clip(truncate(int(noise) * mantissa, drop), c.least_prior_weight, most))


class PhaseSmoother:
    """The system, factored once for a burst. `overflowed` tells of the latest solve."""

    def __init__(self, c: PhaseSmootherConfig, powers: Ints, noise: int) -> None:
        self._config, ladder = c, c.ladder
        self._weights = powers >> (c.point - c.weight_point) | 1
        weights = self._weights << (ladder.weight_point - c.weight_point)
        coupling = prior_weight(c, noise)
        self._solve = (
            partial(solve_halves, ladder, factor_halves(ladder, weights, coupling))
            if c.two_sided
            else partial(solve, ladder, factor(ladder, weights, coupling))
        )
        self.overflowed = False

    def solve(self, phase: Ints, gradient: Ints) -> Ints:
        """z (N,), in turns like `phase`. `gradient` is Im(conj(reference)·derotated), exact."""
        c, bits = self._config, self._config.solver_bits
        gradient = truncate(gradient, c.gradient_drop)
        gradient += gradient >> 2  # from radians to eighths of a turn
        weighted = truncate(self._weights * phase, c.weighted_drop)
        right = narrow(weighted + gradient, GUARD_BITS, bits + 1)
        solution, self.overflowed = self._solve(right)
        return truncate(solution, bits - c.word_bits)
