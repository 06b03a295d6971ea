"""Conjugate gradients in block floating point.

With the gradient g = K·x - b and z its preconditioned form, every update is `u - ratio * v`:

    β = z·q / p·q;  p ← z - β p;  q = K·p;  α = g·p / p·q;  g ← g - α q;  x ← x - α p

This is the form of Hestenes and Stiefel (1952) with an exact line search. It does not depend on
the scale of p or z, so only g and x carry an exponent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.cg import GUARD_BITS, ZERO_EXPONENT, CgConfig, CgSolverConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, normalise, scale

Operator = Callable[[Ints], Ints]
"""From mantissas of `bits` to codes of `product_bits`."""


class Solution(NamedTuple):
    """x is `values / 2**(bits - 1) * 2**exponent`."""

    values: Ints
    exponent: int
    iterations: int
    residual: int
    status: Status


class _Scalar(NamedTuple):
    mantissa: int
    exponent: int


class _Vector:
    """A vector, normalised by its `headroom`: `wide` has guard bits, and `mantissas` has none."""

    def __init__(self, config: CgSolverConfig, words: Ints) -> None:
        self._config = c = config
        self.headroom = headroom(words, c.stored_bits)
        self.wide = scale(words, self.headroom, c.stored_bits, c.update_bits)
        self.mantissas = narrow(self.wide, GUARD_BITS, c.bits)

    def dot(self, other: "_Vector") -> _Scalar:
        c = self._config
        total = (self.wide >> GUARD_BITS) @ other.mantissas
        [mantissa], shift = normalise([total], c.dot_bits, c.bits)
        return _Scalar(int(mantissa), -int(shift))

    def minus(self, ratio: _Scalar, other: "_Vector") -> "_Vector":
        """self - ratio·other, stored at an exponent `max(ratio.exponent, 0) + 1` higher."""
        c = self._config
        term = ~(ratio.mantissa * other.mantissas >> (2 * c.bits - c.update_bits))
        large, small = (self.wide, term) if ratio.exponent < 0 else (term, self.wide)
        total = large + (small >> min(abs(ratio.exponent), c.update_bits))
        return _Vector(c, total << (c.stored_bits - c.update_bits - 1))


def _ratio(numerator: _Scalar, denominator: _Scalar, bits: int) -> _Scalar:
    # One bit keeps the quotient within ±1, and one its product with a mantissa.
    mantissa = int(divide(numerator.mantissa, 2 * denominator.mantissa, bits))
    return _Scalar(mantissa, numerator.exponent - denominator.exponent + 2)


def solve(
    config: CgSolverConfig, right: Ints, operator: Operator, preconditioner: Operator | None = None
) -> Solution:
    """What `CgSolver` gives for the codes of b [order]. `operator` multiplies by K."""
    c = config
    assert c.preconditioned == (preconditioner is not None)
    g, x = _Vector(c, -right), _Vector(c, np.zeros_like(right))
    p, q, curvature = x, x, _Scalar(0, 0)
    b_exponent = c.stored_bits - 1 - c.input_point - g.headroom
    # The level is log2 of g's peak. It and x's exponent are relative to b's peak.
    level, x_exponent, count = 0, ZERO_EXPONENT - x.headroom, 0
    status = Status.OK if right.any() else Status.SILENT
    while status.usable and count < c.iterations and level > c.converged_level:
        z = g if preconditioner is None else _Vector(c, preconditioner(g.mantissas))
        beta = _ratio(z.dot(q), curvature, c.bits) if count else _Scalar(0, 0)
        p = z.minus(beta, p)
        q, count = _Vector(c, operator(p.mantissas)), count + 1
        slope, curvature = g.dot(p), q.dot(p)
        if slope.mantissa <= 0 or curvature.mantissa <= 0:
            status = Status.SINGULAR if level > c.noise_level else status
            break
        alpha = _ratio(slope, curvature, c.bits)
        q_exponent = c.stored_bits - 1 - c.product_point - q.headroom
        update_exponent = level + alpha.exponent - q_exponent
        g = g.minus(alpha, q)
        x = x.minus(_Scalar(alpha.mantissa, update_exponent - x_exponent), p)
        level += max(alpha.exponent, 0) + 1 - g.headroom
        x_exponent = max(update_exponent, x_exponent) + 1 - x.headroom
        if level >= (c.stalled_level if count == c.iterations else c.diverged_level):
            status = Status.SINGULAR
    needed = b_exponent + x_exponent
    exponent = needed if c.range_bits is None else max(needed, c.range_bits)
    if status.usable and c.range_bits is not None and needed > c.range_bits:
        status = Status.OVERFLOW
    aligned = x.wide >> min(exponent - needed, c.update_bits)
    return Solution(narrow(aligned, GUARD_BITS, c.bits), exponent, count, level, status)


class CgModel(BurstModel[CgConfig]):
    def answer(self, burst: Words) -> Vectors:
        c = self.config
        solution, result = c.outputs
        words, status = take(burst, (c.order + 1) * c.order)
        if not status.usable:
            return {"result": report(result, status)}
        rows = words["value"].reshape(-1, c.order)
        x = solve(c.solver, rows[-1], lambda p: round_shift(rows[:-1] @ p, c.product_drop))
        status = status if x.status.usable else x.status
        return {
            "solution": solution.bursts(value=x.values, exponent=x.exponent),
            "result": report(result, status, iterations=x.iterations, residual=x.residual),
        }
