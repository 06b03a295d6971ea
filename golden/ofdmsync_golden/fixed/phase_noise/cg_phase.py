"""The MAP phase, K·θ = q by conjugate gradients, bit for bit. Its config gives K and q."""

from collections.abc import Callable

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, truncate
from ofdmsync_golden.fixed.kernels import cg
from ofdmsync_golden.fixed.parts import tridiagonal
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.channel_projection import fold
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import prior_weight


def cg_phase(
    c: CgPhaseConfig, front_end: MooseFrontEnd, project: Callable[[Pair], Pair] = lambda v: v
) -> tuple[Ints, bool]:
    """The phase (N,) in turns, and whether it overflowed. `project` is Π on the folded block."""
    bits, samples = c.smoother.word_bits, front_end.derotated()
    coupling = prior_weight(c.smoother, front_end.noise)

    def projection_error(scaled: Pair) -> Pair:
        """conj(y)·(v - Π·v) for v = `scaled`, with the diagonal loading."""
        projected = project(fold(scaled)).map(np.tile, 2)
        parts = zip(scaled, projected, strict=True)
        error = Pair(*(saturate(v + (v >> c.leak_shift) - fit, bits) for v, fit in parts))
        return complex_multiply(error, samples, conjugate=True).map(truncate, c.error_drop)

    def operator(direction: Ints) -> Ints:
        scaled = samples.map(lambda part: narrow(part * direction, c.solver.bits - 1, bits))
        second_difference = -np.diff(np.diff(direction), prepend=0, append=0)
        prior: Ints = truncate(coupling * second_difference, c.prior_drop)
        return projection_error(scaled).i + prior

    preconditioner = _preconditioner(c, front_end.powers, coupling) if c.preconditioned else None
    solution = cg.solve(c.solver, projection_error(samples).q, operator, preconditioner)
    factor, drop = c.turns_factor
    return narrow(solution.values * factor, drop, bits), solution.status == Status.OVERFLOW


def _preconditioner(c: CgPhaseConfig, powers: Ints, coupling: int) -> cg.Operator:
    ladder, drop = c.smoother.ladder, c.residual_drop
    weights = truncate(powers, c.smoother.point - ladder.weight_point) | 1
    factors = tridiagonal.factor(ladder, weights, coupling)
    return lambda residual: tridiagonal.solve(ladder, factors, truncate(residual, drop))[0]
