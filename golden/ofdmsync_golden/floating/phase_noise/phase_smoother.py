"""The phase of samples against a reference waveform, smoothed as a free-start random walk.

For the phase θ so far and powers w, it solves (diag(w) + μ·D)·z = w·θ + g, where g is
Im(conj(reference)·corrected). D is tridiagonal (-1, 2, -1) with 1 at both ends. It ignores a common
phase, so that part follows the samples alone.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_golden.link.oscillators import WienerPhaseNoise

_PRIOR_WEIGHT_RANGE = (1 / 16, 512)
"""Limits of μ, for samples scaled by a power of two to an rms of 0.7 to 1.4."""
_SOLVABLE_RANGE = (1e-9, 1e6)


def prior_weight(
    powers: Real, noise_variance: Real | float, step_deg: float, clamp: bool = True
) -> Real:
    """μ = N0/(2α²), (..., 1), for a step α. `clamp` holds it to what short words can carry."""
    mean = powers.mean(axis=-1)
    level = 4.0 ** np.round(np.log2(np.where(mean > 0, mean, 1)) / 2)
    unclamped = noise_variance / (2 * WienerPhaseNoise(step_deg=step_deg).step_variance)
    low, high = _PRIOR_WEIGHT_RANGE if clamp else _SOLVABLE_RANGE
    return (level * np.clip(unclamped / level, low, high))[..., None]


def smooth_phase(
    corrected: Complex, reference: Complex, phase: Real, powers: Real, weight: Real
) -> Real:
    """The smoothed phase z (..., N). `corrected` are the samples with `phase` already removed."""
    neighbours = np.full(phase.shape[-1], 2.0)
    neighbours[[0, -1]] = 1
    # The small excess keeps a silent burst solvable.
    diagonal = powers + weight * (neighbours + 1e-12)
    gradient = (reference.conj() * corrected).imag
    return solve_tridiagonal(diagonal, -weight, powers * phase + gradient)
