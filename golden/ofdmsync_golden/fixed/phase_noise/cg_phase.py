"""The MAP phase, K·θ = q by conjugate gradients, bit for bit. Its config gives K and q."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cg_phase import RANGE_BITS, CgPhaseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, truncate
from ofdmsync_golden.fixed.kernels import cg
from ofdmsync_golden.fixed.parts import tridiagonal
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.channel_projection import fold
from ofdmsync_golden.fixed.phase_noise.circulant_prior import circulant_product
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd
from ofdmsync_golden.fixed.phase_noise.phase_smoother import prior_weight


def cg_phase(
    c: CgPhaseConfig, front_end: FrontEnd, project: Callable[[Pair], Pair] = lambda v: v
) -> tuple[Ints, bool]:
    """The phase (N,) in turns, and whether it overflowed. `project` is Π on the folded block."""
    coupling = prior_weight(c.smoother, front_end.noise)
    preconditioner = _preconditioner(c, front_end.powers, coupling) if c.preconditioned else None
    radians = turns = np.zeros(c.smoother.order, np.int64)
    (factor, drop), overflowed = c.turns_factor, False
    for _ in range(c.linearisations):
        system = _LinearSystem(c, front_end.derotated(turns), coupling, project)
        change = cg.solve(c.solver, system.right(radians), system.product, preconditioner)
        radians = saturate(radians + change.values, c.solver.bits)
        turns = narrow(radians * factor, drop, c.smoother.word_bits)
        overflowed |= change.status == Status.OVERFLOW
    return turns, overflowed


class _LinearSystem(NamedTuple):
    """K and q, for `samples` y that have lost the offset and the phase so far."""

    config: CgPhaseConfig
    samples: Pair
    coupling: int
    project: Callable[[Pair], Pair]

    def right(self, radians: Ints) -> Ints:
        gradient = self._projection_error(self.samples).q - (self._prior(radians) << RANGE_BITS)
        return saturate(gradient, self.config.solver.input_bits)

    def product(self, direction: Ints) -> Ints:
        drop, bits = self.config.solver.bits - 1, self.config.smoother.word_bits
        scaled = self.samples.map(lambda part: narrow(part * direction, drop, bits))
        return self._projection_error(scaled).i + self._prior(direction)

    def _projection_error(self, scaled: Pair) -> Pair:
        """conj(y)·(v - Π·v) for v = `scaled`, with the diagonal loading."""
        c, bits = self.config, self.config.smoother.word_bits
        projected = self.project(fold(scaled, c.copies)).map(np.tile, c.copies)
        parts = zip(scaled, projected, strict=True)
        error = Pair(*(saturate(v + (v >> c.leak_shift) - fit, bits) for v, fit in parts))
        return complex_multiply(error, self.samples, conjugate=True).map(truncate, c.error_drop)

    def _prior(self, vector: Ints) -> Ints:
        """μ·D times the vector."""
        c = self.config
        if c.circulant:
            product = circulant_product(c.circulant, vector, c.solver.bits - 1)
        else:
            product = -np.diff(np.diff(vector), prepend=0, append=0)
        return truncate(self.coupling * product, c.prior_drop)


def _preconditioner(c: CgPhaseConfig, powers: Ints, coupling: int) -> cg.Operator:
    ladder, drop = c.smoother.ladder, c.residual_drop
    weights = truncate(powers, c.smoother.point - ladder.weight_point) | 1
    factors = tridiagonal.factor(ladder, weights, coupling)
    return lambda residual: tridiagonal.solve(ladder, factors, truncate(residual, drop))[0]
