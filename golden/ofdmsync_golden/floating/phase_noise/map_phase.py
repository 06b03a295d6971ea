"""The maximum a posteriori (MAP) phase, given that the clean samples lie in a known subspace.

With y the samples, U the subspace's basis, Π = U·Uᴴ, B = diag(y)ᴴ(I - Π)diag(y), Φ the phase's
covariance and exp(jθ) ≈ 1 + jθ, it solves K·θ = q for K = Re B + (N0/2)·Φ⁻¹ and q = Im(B·1).
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.training_block import checked_noise
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_precision
from ofdmsync_golden.parameters import require


def likelihood_hessian(samples: Complex, basis: Complex) -> Real:
    """Re B, (N, N), of one burst (antennas, N), summed over the antennas."""
    weighted_basis = np.hstack([row.conj()[:, None] * basis for row in samples])
    parts = np.hstack([weighted_basis.real, weighted_basis.imag])
    return np.diag(np.sum(np.abs(samples) ** 2, axis=0)) - parts @ parts.T


def map_phase(
    samples: Complex,
    basis: Complex,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    passes: int = 1,
) -> tuple[Real, Real]:
    """The phase (..., N) of samples (..., antennas, N), and the cost (...) that it leaves.

    `basis` is U, (..., N, K). Each pass after the first linearises again about the last phase.
    """
    require(passes >= 1, f"passes is {passes}: it must be at least 1")
    batch, length = samples.shape[:-2], samples.shape[-1]
    precision = prior_precision(oscillator, length)
    noise = np.broadcast_to(checked_noise(noise_variance), batch)
    bases = np.broadcast_to(basis, batch + basis.shape[-2:])
    phase, cost = np.zeros((*batch, length)), np.zeros(batch)
    # Burst by burst: as fast as a stacked solve, and the memory does not grow with the batch.
    for burst in np.ndindex(batch):
        prior = noise[burst] / 2 * precision
        for _ in range(passes):
            phase[burst], cost[burst] = _newton(samples[burst], bases[burst], prior, phase[burst])
    return phase, cost


def _newton(samples: Complex, basis: Complex, prior: Real, phase: Real) -> tuple[Real, float]:
    """One Gauss-Newton step from `phase`: the new phase, and its linearised cost."""
    derotated = samples * np.exp(-1j * phase)
    projected = derotated @ basis.conj() @ basis.T
    projection_error = np.sum(derotated.conj() * (derotated - projected), axis=0)
    prior_gradient = prior @ phase
    gradient = projection_error.imag - prior_gradient
    change = np.linalg.solve(likelihood_hessian(derotated, basis) + prior, gradient)
    return phase + change, projection_error.real.sum() + phase @ prior_gradient - gradient @ change
