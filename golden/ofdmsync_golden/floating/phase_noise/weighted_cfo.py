"""The carrier offset of a block with two equal halves, weighted against phase noise.

Source: Lin, Pacheco, Lim and Hatzinakos, eq. 17, 19 and 30; Tao, Wu and Xiao, eq. 7.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.circulant import circulant_spectrum
from ofdmsync_golden.floating.kernels import cg
from ofdmsync_golden.floating.phase_noise.training_block import checked_noise, halves
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_covariance


def difference_covariance(oscillator: PhasePrior, length: int) -> Real:
    """ΦΔ, (N/2, N/2): the covariance of the second half's phase less the first's, in rad²."""
    covariance, half = prior_covariance(oscillator, length), length // 2
    across = covariance[:half, half:]
    return covariance[:half, :half] + covariance[half:, half:] - across - across.T


def weighted_cfo(
    samples: Complex,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    *,
    antennas: bool = False,
) -> Real:
    """The offset (...) in cycles per block, within ±1, from a block (..., N) with equal halves.

    It is arg(r1ᴴ(R1·ΦΔ·R1ᴴ + 2·N0·I)⁻¹·r2)/π (Lin et al., eq. 19), positive if the phase advances,
    and Moose's estimate without phase noise. `noise_variance` (...) is complex, per sample. With
    `antennas`, samples are (..., antennas, N) and share one oscillator.
    """
    first, second = halves(samples)
    products, powers = first.conj() * second, np.abs(first) ** 2
    if antennas:
        products, powers = products.sum(axis=-2), powers.sum(axis=-2)
    covariance = difference_covariance(oscillator, samples.shape[-1])
    noise = np.broadcast_to(2 * checked_noise(noise_variance), powers.shape[:-1])
    identity, ones = np.eye(len(covariance)), np.ones(len(covariance))
    weights = np.empty(powers.shape)
    for burst in np.ndindex(noise.shape):
        weights[burst] = np.linalg.solve(covariance * powers[burst] + noise[burst] * identity, ones)
    return np.angle(np.sum(weights * products, axis=-1)) / np.pi


def circulant_cfo(
    samples: Complex, oscillator: PhasePrior, noise_variance: Real | float, iterations: int = 5
) -> Real:
    """The offset (...) of `weighted_cfo`, in cycles per block, from (..., N) in O(N log N).

    It makes ΦΔ circulant for conjugate gradients (eq. 30), and so loses nearly all the gain.
    """
    first, second = halves(np.asarray(samples, complex))
    spectrum = circulant_spectrum(difference_covariance(oscillator, samples.shape[-1]))
    noise = 2 * checked_noise(noise_variance)[..., None]

    def operator(vector: Complex) -> Complex:
        return first * cg.multiply_circulant(spectrum, first.conj() * vector) + noise * vector

    return np.angle(np.vecdot(first, cg.conjugate_gradient(operator, second, iterations))) / np.pi
