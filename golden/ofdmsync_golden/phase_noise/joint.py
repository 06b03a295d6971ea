"""Joint estimation of carrier offset, phase noise and channel from one training block.

The model is r[n] = exp(j(2π·cfo·n/N + θ[n]))·(S·h)[n] + noise, for n = 0..N-1: the prefix is gone
and the timing is known. `cfo` is in cycles per block, which are subcarrier spacings if the block is
one symbol. `noise_variance` is complex, per sample. Batch axes lead.

Source: Lin, Pacheco, Lim and Hatzinakos, Tables I to III. The fixed-step form is this project's.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.cfo.search import grid_peak, parabola_peak
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.oscillators import MarkovPhaseNoise, PhaseNoise
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.phase_noise.map_phase import map_phase
from ofdmsync_golden.phase_noise.smoother import smooth_phase, stiffness
from ofdmsync_golden.phase_noise.solvers import (
    Operator,
    circulant_spectrum,
    conjugate_gradient,
    multiply_circulant,
    multiply_tridiagonal,
    solve_tridiagonal,
)
from ofdmsync_golden.phase_noise.training import (
    TrainingBlock,
    checked_noise,
    derotate,
    noise_from_magnitudes,
)

FIXED_STEPS = (1.0, 3.0, 2.0, 1.25)
"""Over-relaxations that suit a preconditioned system with a condition number up to about 4."""

Preconditioner = Literal["none", "circulant", "tridiagonal"]


class JointEstimate(NamedTuple):
    """One common rotation between `phase` and `channel` cannot be observed: pilots remove it."""

    cfo: Real
    """(...), in cycles per block."""
    phase: Real
    """(..., N), in radians, on top of the ramp of `cfo`."""
    channel: Complex
    """(..., taps)."""


def least_squares_channel(
    samples: Complex, training: TrainingBlock, cfo: Real | float
) -> JointEstimate:
    """The conventional receiver: remove `cfo`, ignore the phase noise, fit the taps."""
    return _finish(derotate(samples, cfo), training, cfo, np.zeros(samples.shape))


def joint_direct(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    oscillator: PhaseNoise,
    noise_variance: Real | float,
    *,
    passes: int = 1,
    antennas: bool = False,
) -> JointEstimate:
    """Phase and channel of samples (..., N) by a direct solve, given an offset (eq. 27 and 28).

    After `weighted_cfo` this is the modified JCPCE (Table II), and after `search_cfo` the full one
    (Table I). A second pass linearises again, which helps above 40 dB or in strong phase noise.
    With `antennas`, samples are (..., antennas, N) and the channel is (..., antennas, taps).
    """
    training.check(samples)
    by_antenna = np.moveaxis(samples, -2, 0) if antennas else samples[None]
    turned = derotate(by_antenna, cfo)
    phase, _ = map_phase(
        np.moveaxis(turned, 0, -2), training.basis, oscillator, noise_variance, passes
    )
    estimate = _finish(turned, training, cfo, phase)
    channel = estimate.channel
    return estimate._replace(channel=np.moveaxis(channel, 0, -2) if antennas else channel[0])


def search_cfo(
    samples: Complex,
    training: TrainingBlock,
    oscillator: PhaseNoise,
    noise_variance: Real | float,
    span: float = 1.0,
) -> Real:
    """The offset within ±`span` that leaves the least cost once the phase is fitted (Table I).

    The training need not repeat. A grid with step 0.1 is refined by parabolas.
    """
    training.check(samples)
    require(0 < span <= training.length / 2, f"span is {span}: it must lie in 0..N/2")

    def merit(cfo: Real | float) -> Real:
        turned = derotate(samples, cfo)[..., None, :]
        return -map_phase(turned, training.basis, oscillator, noise_variance)[1]

    best = grid_peak(merit, -span, span, 0.1)
    for step in (0.05, 0.01):
        best = best + step * parabola_peak(*(merit(best + side * step) for side in (-1, 0, 1)))
    return best


def joint_cg(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    oscillator: PhaseNoise,
    noise_variance: Real | float,
    *,
    iterations: int = 5,
    circulant: bool = False,
    preconditioner: Preconditioner = "none",
) -> JointEstimate:
    """`joint_direct` by conjugate gradients with FFT products (Table III).

    `circulant` replaces the phase's covariance by the nearest circulant, as the paper does for
    stationary noise (eq. 29). The paper has no preconditioner. These two approximate
    diag(|y|²) + (N0/2)·Φ⁻¹: "circulant" at the mean power; "tridiagonal" exactly, for Wiener or
    Gaussian noise.
    """
    training.check(samples)
    turned = derotate(samples, cfo)
    weight = checked_noise(noise_variance)[..., None] / 2
    prior = _precision_product(oscillator, training.length, circulant)

    def misfit(vector: Real | float) -> Complex:
        scaled = turned * vector
        return turned.conj() * (scaled - training.project(scaled))

    phase = conjugate_gradient(
        lambda vector: misfit(vector).real + weight * prior(vector),
        misfit(1).imag,
        iterations,
        _preconditioner(preconditioner, np.abs(turned) ** 2, weight, oscillator),
    )
    return _finish(turned, training, cfo, phase)


def joint_fixed_steps(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    *,
    step_deg: float = 1.0,
    noise_variance: Real | float | None = None,
    steps: Sequence[float] = FIXED_STEPS,
    clamp: bool = True,
) -> JointEstimate:
    """Phase and channel by a few tridiagonal solves with constant steps, and no inner product.

    The prior is a random walk of `step_deg` per sample with a free start, which serves a
    phase-locked oscillator too. Unless given, the noise level comes from the block's two equal
    halves. Above 40 dB, at 3° per sample, or with many taps and null carriers, repeat the `steps`.
    `clamp` limits the prior's weight as the hardware does, which also helps above 40 dB.
    """
    training.check(samples)
    turned = derotate(samples, cfo)
    powers = np.abs(turned) ** 2
    noise = noise_from_magnitudes(samples) if noise_variance is None else noise_variance
    stiff = stiffness(powers, noise, step_deg, clamp)
    phase = np.zeros(turned.shape)
    for step in steps:
        cleaned = turned * np.exp(-1j * phase)
        target = smooth_phase(cleaned, training.project(cleaned), phase, powers, stiff)
        phase += step * (target - phase)
    return _finish(turned, training, cfo, phase)


def _finish(
    turned: Complex, training: TrainingBlock, cfo: Real | float, phase: Real
) -> JointEstimate:
    channel = training.fit(turned * np.exp(-1j * phase))
    return JointEstimate(cfo + np.zeros(phase.shape[:-1]), phase, channel)


def _precision_product(oscillator: PhaseNoise, length: int, circulant: bool) -> Operator:
    if circulant:
        spectrum = 1 / circulant_spectrum(oscillator.covariance(length))
        return lambda vector: multiply_circulant(spectrum, vector)
    if isinstance(oscillator, MarkovPhaseNoise):
        diagonal, beside = oscillator.precision_bands(length)
        return lambda vector: multiply_tridiagonal(diagonal, beside, vector)
    precision = oscillator.precision(length)
    return lambda vector: vector @ precision


def _preconditioner(
    kind: Preconditioner, powers: Real, weight: Real, oscillator: PhaseNoise
) -> Operator | None:
    kinds = list(get_args(Preconditioner))
    require(kind in kinds, f"unknown preconditioner {kind!r}: {suggest(kind, kinds)}")
    length = powers.shape[-1]
    if kind == "circulant":
        prior = weight * circulant_spectrum(oscillator.precision(length))
        spectrum = 1 / (powers.mean(axis=-1, keepdims=True) + prior)
        return lambda vector: multiply_circulant(spectrum, vector)
    if kind == "tridiagonal":
        if not isinstance(oscillator, MarkovPhaseNoise):
            raise InputError(
                "a tridiagonal preconditioner needs Wiener or Gaussian phase noise: "
                "use the circulant one, or the datasheet's as_gaussian()"
            )
        diagonal, beside = oscillator.precision_bands(length)
        return lambda vector: solve_tridiagonal(powers + weight * diagonal, weight * beside, vector)
    return None
