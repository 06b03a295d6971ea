"""The most probable phase by conjugate gradients, bit for bit."""

from collections.abc import Callable

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.kernels import cg
from ofdmsync_golden.fixed.parts import tridiagonal
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.channel_projection import fold
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import stiffness
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


def cg_phase(
    plan: CgPhaseConfig, front: MooseFrontEnd, project: Callable[[Pair], Pair] = lambda half: half
) -> tuple[Ints, bool]:
    """The phase's codes, and whether it left its range. `project` acts on the halves' mean."""
    bits, turned = plan.smoother.word_bits, front.cleaned()
    coupling = stiffness(plan.smoother, front.noise)

    def misfit(scaled: Pair) -> Pair:
        explained = project(fold(scaled)).map(np.tile, 2)
        parts = zip(scaled, explained, strict=True)
        rest = Pair(*(saturate(v + (v >> plan.leak_shift) - known, bits) for v, known in parts))
        return complex_multiply(rest, turned, conjugate=True).map(truncate, plan.misfit_drop)

    def operator(direction: Ints) -> Ints:
        scaled = turned.map(lambda part: narrow(part * direction, plan.solver.bits - 1, bits))
        bend = -np.diff(np.diff(direction), prepend=0, append=0)
        product: Ints = misfit(scaled).i + truncate(coupling * bend, plan.prior_drop)
        return product

    preconditioner = _preconditioner(plan, front.powers, coupling) if plan.preconditioned else None
    solution = cg.solve(plan.solver, misfit(turned).q, operator, preconditioner)
    factor, drop = plan.turns_factor
    return narrow(solution.values * factor, drop, bits), solution.status == Status.OVERFLOW


def _preconditioner(plan: CgPhaseConfig, powers: Ints, coupling: int) -> cg.Operator:
    ladder = plan.smoother.ladder
    weights = truncate(powers, plan.smoother.point - ladder.weight_point) | 1
    factors = tridiagonal.factor(ladder, weights, coupling)
    return lambda residual: tridiagonal.solve(
        ladder, factors, truncate(residual, plan.residual_drop)
    )[0]
