"""What an estimator is told of the phase noise: an oscillator's model, or a covariance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.oscillators import PhaseNoise
from ofdmsync_golden.parameters import require

PhasePrior = PhaseNoise | Real
"""A model, or the covariance (N, N) of a block's phases in rad²."""

_WALK_LAG = 32


def prior_covariance(prior: PhaseNoise | ArrayLike, length: int) -> Real:
    """Φ, (length, length), in rad². A matrix must be real, symmetric and positive definite."""
    if isinstance(prior, PhaseNoise):
        return prior.covariance(length)
    matrix = _real_array(prior)
    require(
        matrix.shape == (length, length),
        f"the phase-noise covariance has shape {matrix.shape}: give ({length}, {length}), "
        "with a row and a column for each sample of the block",
    )
    require(
        np.abs(matrix - matrix.T).max() <= 1e-6 * np.abs(matrix).max(),
        "the phase-noise covariance is not symmetric: give E[θ·θᵀ], in rad²",
    )
    matrix = (matrix + matrix.T) / 2
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "the phase-noise covariance is not positive definite: its least eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Estimate it from more blocks than it has rows, "
            "or add a small variance to its diagonal"
        ) from None
    return matrix


def prior_precision(prior: PhasePrior, length: int) -> Real:
    """Φ⁻¹, (length, length)."""
    if isinstance(prior, PhaseNoise):
        return prior.precision(length)
    return np.linalg.inv(prior_covariance(prior, length))


def walk_step_deg(covariance: Real) -> float:
    """The step of the random walk that drifts as far in 32 samples, or in half a shorter block."""
    lag, variances = min(_WALK_LAG, len(covariance) // 2), np.diagonal(covariance)
    drift = np.mean(variances[lag:] + variances[:-lag] - 2 * np.diagonal(covariance, lag))
    return float(np.degrees(np.sqrt(drift / lag)))


def _real_array(values: ArrayLike) -> Real:
    cure = "give an oscillator, or its covariance as a matrix of finite real numbers, in rad²"
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(
            f"the phase-noise covariance has rows of several lengths: {cure}"
        ) from None
    require(
        array.dtype.kind in "iuf" and np.isfinite(array).all(),
        f"the phase noise is {values!r:.40}: {cure}",
    )
    return array.astype(float)
