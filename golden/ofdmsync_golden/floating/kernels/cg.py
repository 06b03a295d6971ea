"""Conjugate gradients, and the circulant product that can precondition them."""

from collections.abc import Callable

import numpy as np

from ofdmsync_golden.arrays import Complex, Real

Operator = Callable[[Complex], Complex]
"""A linear map on the last axis."""

_CONVERGED = 1e-26
"""The squared residual, relative to the first, below which a step would divide rounding errors."""


def conjugate_gradient(
    operator: Operator, right: Complex, iterations: int, preconditioner: Operator | None = None
) -> Complex:
    """Solve `operator(x) = right` from x = 0, for a Hermitian positive definite operator.

    `right` and x are [..., n]. `preconditioner` applies an approximate inverse; both functions map
    [..., n] to [..., n]. A system of the batch that has converged is left unchanged.
    """
    precondition = preconditioner or (lambda vector: vector)
    solution, residual = np.zeros_like(right), right
    direction = precondition(residual)
    energy = _inner(residual, direction)
    floor = _CONVERGED * energy
    for _ in range(iterations):
        product = operator(direction)
        curvature = _inner(direction, product)
        active = (energy > floor) & (curvature > 0)
        step = active * energy / np.where(active, curvature, 1)
        solution = solution + step * direction
        residual = residual - step * product
        corrected = precondition(residual)
        previous, energy = energy, _inner(residual, corrected)
        direction = corrected + active * energy / np.where(active, previous, 1) * direction
    return solution


def _inner(first: Complex, second: Complex) -> Real:
    return np.vecdot(first, second).real[..., None]


def multiply_circulant(spectrum: Real, vector: Complex) -> Complex:
    """The product with a real symmetric circulant, given its eigenvalues."""
    product = np.fft.ifft(spectrum * np.fft.fft(vector))
    return product if np.iscomplexobj(vector) else product.real
