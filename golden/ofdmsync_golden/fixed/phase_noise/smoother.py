"""The phase smoother, bit for bit."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.smoother import GUARD_BITS, SmootherPlan
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve


def cut(value: Any, bits: int) -> Any:
    """Without its low `bits`; a negative count appends zeros."""
    return value >> bits if bits > 0 else value << -bits


def powers_of(plan: SmootherPlan, samples: Pair) -> Ints:
    return saturate(power(samples) >> plan.point, plan.word_bits)


def stiffness(plan: SmootherPlan, noise: int) -> int:
    """μ, as the ladder's coupling."""
    mantissa, drop = plan.stiffness_factor
    most = (1 << (plan.solver_bits - 1)) - 1
    return int(np.clip(cut(int(noise) * mantissa, drop), plan.least_stiffness, most))


class Smoother:
    """Factored for one burst. `overflowed` tells of the latest solve."""

    def __init__(self, plan: SmootherPlan, powers: Ints, noise: int) -> None:
        self._plan, ladder = plan, plan.ladder
        self._weights = powers >> (plan.point - plan.weight_point) | 1
        weights = self._weights << (ladder.weight_point - plan.weight_point)
        self._factors = factor(ladder, weights, stiffness(plan, noise))
        self.overflowed = False

    def solve(self, phase: Ints, gradient: Ints) -> Ints:
        """z, as a phase. `gradient` is Im(conj(reference)·cleaned), exact."""
        plan, bits = self._plan, self._plan.solver_bits
        gradient = cut(gradient, plan.gradient_drop)
        right = cut(self._weights * phase, plan.weighted_drop) + gradient + (gradient >> 2)
        right = narrow(right, GUARD_BITS, bits + 1)
        solution, self.overflowed = solve(plan.ladder, self._factors, right)
        return cut(solution, bits - plan.word_bits)
