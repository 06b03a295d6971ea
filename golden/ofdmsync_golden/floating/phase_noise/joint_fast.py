"""Phase noise and channel from one training block, by a fixed number of tridiagonal solves.

Each step derotates the samples by the phase θ, projects them on the signal subspace, smooths their
phase z against that projection, and sets θ += ω·(z - θ). The method is this project's own.
"""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.joint import JointEstimate, fit_channel
from ofdmsync_golden.floating.phase_noise.phase_smoother import prior_weight, smooth_phase
from ofdmsync_golden.floating.phase_noise.training_block import (
    TrainingBlock,
    noise_from_magnitudes,
    remove_cfo,
)
from ofdmsync_golden.link.phase_prior import prior_covariance, walk_step_deg

FIXED_STEPS = (1.0, 3.0, 2.0, 1.25)
"""Over-relaxation factors ω for a preconditioned system with a condition number up to about 4."""


def joint_fixed_steps(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    *,
    step_deg: float = 1.0,
    noise_variance: Real | float | None = None,
    steps: Sequence[float] = FIXED_STEPS,
    clamp: bool = True,
    covariance: Real | None = None,
) -> JointEstimate:
    """Phase (..., N), in radians, and channel (..., taps) by solves with constant step sizes.

    `samples` is (..., N), and `cfo` (...) in cycles per block, positive if the phase advances.
    The prior is a random walk of `step_deg` per sample with a free start, which serves a
    phase-locked oscillator too. Unless given, the noise level comes from the block's two equal
    halves. Above 40 dB, at 3° per sample, or with many taps and null carriers, repeat the `steps`.
    `clamp` limits the prior's weight as the hardware does, which also helps above 40 dB. The
    phase's `covariance` (N, N), in rad², replaces `step_deg` by the step that drifts as far.
    """
    training.check(samples)
    if covariance is not None:
        step_deg = walk_step_deg(prior_covariance(covariance, training.length))
    derotated = remove_cfo(samples, cfo)
    powers = np.abs(derotated) ** 2
    noise = noise_from_magnitudes(samples) if noise_variance is None else noise_variance
    weight = prior_weight(powers, noise, step_deg, clamp)
    phase = np.zeros(derotated.shape)
    for step in steps:
        corrected = derotated * np.exp(-1j * phase)
        target = smooth_phase(corrected, training.project(corrected), phase, powers, weight)
        phase += step * (target - phase)
    return fit_channel(derotated, training, cfo, phase)
