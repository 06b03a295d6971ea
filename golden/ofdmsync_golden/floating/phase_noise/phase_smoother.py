"""The phase of samples against a reference waveform, smoothed as a random walk with a free start.

It solves (diag(w) + μ·D)·z = w·θ + Im(conj(reference)·cleaned), where D is tridiagonal (-1, 2, -1)
with 1 at both ends. D ignores a common phase, so that part follows the samples alone.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_golden.link.oscillators import WienerPhaseNoise

STIFFNESS_RANGE = (1 / 16, 512)
"""Of μ, for samples scaled by a power of two to an rms of 0.7 to 1.4."""
_SOLVABLE = (1e-9, 1e6)


def stiffness(
    powers: Real, noise_variance: Real | float, step_deg: float, clamp: bool = True
) -> Real:
    """μ = N0/(2α²), (..., 1), which `clamp` holds within the range that short words can carry."""
    mean = powers.mean(axis=-1)
    level = 4.0 ** np.round(np.log2(np.where(mean > 0, mean, 1)) / 2)
    free = noise_variance / (2 * WienerPhaseNoise(step_deg=step_deg).step_variance)
    low, high = STIFFNESS_RANGE if clamp else _SOLVABLE
    return (level * np.clip(free / level, low, high))[..., None]


def smooth_phase(
    cleaned: Complex, reference: Complex, phase: Real, powers: Real, stiff: Real
) -> Real:
    """A better phase z, (..., N), where `cleaned` are the samples with `phase` already removed."""
    neighbours = np.full(phase.shape[-1], 2.0)
    neighbours[[0, -1]] = 1
    # The small excess keeps a silent burst solvable.
    diagonal = powers + stiff * (neighbours + 1e-12)
    return solve_tridiagonal(diagonal, -stiff, powers * phase + (reference.conj() * cleaned).imag)
