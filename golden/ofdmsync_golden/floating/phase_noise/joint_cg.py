"""Phase noise and channel from a training block, by conjugate gradients (Lin et al., Table III).

With y the samples less their carrier offset, Π the projection on the signal subspace and Φ the
phase's covariance, the MAP phase solves K·θ = q, where

    K·p = Re(conj(y)·(y·p - Π(y·p))) + (N0/2)·Φ⁻¹·p        q = Im(conj(y)·(y - Π·y))
"""

from functools import partial
from typing import Literal, get_args

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.circulant import circulant_spectrum
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.kernels import cg
from ofdmsync_golden.floating.kernels.tridiagonal import multiply_tridiagonal, solve_tridiagonal
from ofdmsync_golden.floating.phase_noise.joint import JointEstimate, fit_channel
from ofdmsync_golden.floating.phase_noise.training_block import (
    TrainingBlock,
    checked_noise,
    remove_cfo,
)
from ofdmsync_golden.link.oscillators import MarkovPhaseNoise
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_covariance, prior_precision
from ofdmsync_golden.parameters import require, suggest

Preconditioner = Literal["none", "circulant", "tridiagonal"]


def joint_cg(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    *,
    iterations: int = 5,
    circulant: bool = False,
    preconditioner: Preconditioner = "none",
    passes: int = 1,
) -> JointEstimate:
    """Phase (..., N), in radians, and channel (..., taps) by conjugate gradients with FFTs.

    `samples` (..., N), `cfo`, `oscillator`, `noise_variance` and `passes` follow `joint_direct`.
    `circulant` replaces the phase's covariance by the nearest circulant, as the paper does for
    stationary noise (eq. 29). The paper has no preconditioner. These two approximate
    diag(|y|²) + (N0/2)·Φ⁻¹: "circulant" at the mean power; "tridiagonal" exactly, for Wiener or
    Gaussian noise.
    """
    training.check(samples)
    require(passes >= 1, f"passes is {passes}: it must be at least 1")
    derotated = remove_cfo(samples, cfo)
    weight = checked_noise(noise_variance)[..., None] / 2
    prior = _precision_product(oscillator, training.length, circulant)
    precondition = _preconditioner(preconditioner, np.abs(derotated) ** 2, weight, oscillator)

    def projection_error(corrected: Complex, vector: Real | float) -> Complex:
        scaled = corrected * vector
        return corrected.conj() * (scaled - training.project(scaled))

    def product(corrected: Complex, vector: Real) -> Real:
        return projection_error(corrected, vector).real + weight * prior(vector)

    phase, corrected = np.zeros(derotated.shape), derotated
    for _ in range(passes):
        right = projection_error(corrected, 1).imag - weight * prior(phase)
        change = cg.conjugate_gradient(partial(product, corrected), right, iterations, precondition)
        phase = phase + change
        corrected = derotated * np.exp(-1j * phase)
    return fit_channel(derotated, training, cfo, phase)


def _precision_product(oscillator: PhasePrior, length: int, circulant: bool) -> cg.Operator:
    if circulant:
        spectrum = 1 / circulant_spectrum(prior_covariance(oscillator, length))
        return partial(cg.multiply_circulant, spectrum)
    if isinstance(oscillator, MarkovPhaseNoise):
        return partial(multiply_tridiagonal, *oscillator.precision_bands(length))
    precision = prior_precision(oscillator, length)
    return lambda vector: vector @ precision


def _preconditioner(
    kind: Preconditioner, powers: Real, weight: Real, oscillator: PhasePrior
) -> cg.Operator | None:
    kinds = list(get_args(Preconditioner))
    require(kind in kinds, f"unknown preconditioner {kind!r}: {suggest(kind, kinds)}")
    length = powers.shape[-1]
    if kind == "circulant":
        prior = weight * circulant_spectrum(prior_precision(oscillator, length))
        spectrum = 1 / (powers.mean(axis=-1, keepdims=True) + prior)
        return partial(cg.multiply_circulant, spectrum)
    if kind == "tridiagonal":
        if not isinstance(oscillator, MarkovPhaseNoise):
            raise InputError(
                "a tridiagonal preconditioner needs Wiener or Gaussian phase noise: "
                "use the circulant one, or the datasheet's as_gaussian()"
            )
        diagonal, off_diagonal = oscillator.precision_bands(length)
        return partial(solve_tridiagonal, powers + weight * diagonal, weight * off_diagonal)
    return None
