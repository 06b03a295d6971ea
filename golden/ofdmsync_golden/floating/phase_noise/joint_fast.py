"""Phase noise and channel by a fixed number of tridiagonal solves, on `joint`'s model."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.joint import JointEstimate, fit_channel
from ofdmsync_golden.floating.phase_noise.phase_smoother import smooth_phase, stiffness
from ofdmsync_golden.floating.phase_noise.training_block import (
    TrainingBlock,
    derotate,
    noise_from_magnitudes,
)

FIXED_STEPS = (1.0, 3.0, 2.0, 1.25)
"""Over-relaxations that suit a preconditioned system with a condition number up to about 4."""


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
    return fit_channel(turned, training, cfo, phase)
