"""The phase smoother, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.phase_smoother import GUARD_BITS, PhaseSmootherConfig
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


def sample_powers(plan: PhaseSmootherConfig, samples: Pair) -> Ints:
    return saturate(power(samples) >> plan.point, plan.word_bits)


def stiffness(plan: PhaseSmootherConfig, noise: int) -> int:
    """μ, as the ladder's coupling."""
    mantissa, drop = plan.stiffness_factor
    most = (1 << (plan.solver_bits - 1)) - 1
    return int(np.clip(truncate(int(noise) * mantissa, drop), plan.least_stiffness, most))


class PhaseSmoother:
    """Factored for one burst. `overflowed` tells of the latest solve."""

    def __init__(self, plan: PhaseSmootherConfig, powers: Ints, noise: int) -> None:
        self._plan, ladder = plan, plan.ladder
        self._weights = powers >> (plan.point - plan.weight_point) | 1
        weights = self._weights << (ladder.weight_point - plan.weight_point)
        self._factors = factor(ladder, weights, stiffness(plan, noise))
        self.overflowed = False

    def solve(self, phase: Ints, gradient: Ints) -> Ints:
        """z, as a phase. `gradient` is Im(conj(reference)·cleaned), exact."""
        plan, bits = self._plan, self._plan.solver_bits
        gradient = truncate(gradient, plan.gradient_drop)
        right = truncate(self._weights * phase, plan.weighted_drop) + gradient + (gradient >> 2)
        right = narrow(right, GUARD_BITS, bits + 1)
        solution, self.overflowed = solve(plan.ladder, self._factors, right)
        return truncate(solution, bits - plan.word_bits)
