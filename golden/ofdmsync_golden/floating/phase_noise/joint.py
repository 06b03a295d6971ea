"""Joint estimation of carrier offset, phase noise and channel (JCPCE) from one training block.

The model is r[n] = exp(j(2π·cfo·n/N + θ[n]))·(S·h)[n] + noise, for n = 0..N-1: the prefix is gone
and the timing is known. `cfo` is in cycles per block, which are subcarrier spacings if the block is
one symbol. `noise_variance` is complex, per sample. Batch axes lead.

Source: Lin, Pacheco, Lim and Hatzinakos, Tables I and II.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.peak_search import grid_peak, parabola_peak
from ofdmsync_golden.floating.phase_noise.map_phase import map_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, remove_cfo
from ofdmsync_golden.link.phase_prior import PhasePrior
from ofdmsync_golden.parameters import require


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
    """The conventional receiver: remove `cfo`, ignore the phase noise, and fit the taps.

    `samples` is (..., N), and `cfo` (...) in cycles per block, positive if the phase advances. The
    estimate holds `cfo`, a `phase` (..., N) of zero, and `channel` (..., taps).
    """
    return fit_channel(remove_cfo(samples, cfo), training, cfo, np.zeros(samples.shape))


def joint_direct(
    samples: Complex,
    training: TrainingBlock,
    cfo: Real | float,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    *,
    passes: int = 1,
    antennas: bool = False,
) -> JointEstimate:
    """Phase (..., N), in radians, and channel (..., taps) by a direct solve (eq. 27 and 28).

    `samples` is (..., N); `cfo` (...) is in cycles per block, positive if the phase advances;
    `noise_variance` (...) is complex, per sample. After `weighted_cfo` this is Lin et al.'s
    modified JCPCE (Table II), and after `search_cfo` the full one (Table I). A second pass
    linearises again, which helps above 40 dB or in strong phase noise. With `antennas`, samples are
    (..., antennas, N) and the channel is (..., antennas, taps). `oscillator` is a model, or the
    phase's covariance (N, N) in rad².
    """
    training.check(samples)
    by_antenna = np.moveaxis(samples, -2, 0) if antennas else samples[None]
    derotated = remove_cfo(by_antenna, cfo)
    phase, _ = map_phase(
        np.moveaxis(derotated, 0, -2), training.basis, oscillator, noise_variance, passes
    )
    estimate = fit_channel(derotated, training, cfo, phase)
    channel = estimate.channel
    return estimate._replace(channel=np.moveaxis(channel, 0, -2) if antennas else channel[0])


def search_cfo(
    samples: Complex,
    training: TrainingBlock,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    span: float = 1.0,
) -> Real:
    """The offset (...) of samples (..., N) with the least cost once the phase is fitted (Table I).

    It is in cycles per block, within ±`span`, and positive if the phase advances. The training need
    not repeat. A grid with step 0.1 is refined by parabolas.
    """
    training.check(samples)
    require(0 < span <= training.length / 2, f"span is {span}: it must lie in 0..N/2")

    def log_posterior(cfo: Real | float) -> Real:
        derotated = remove_cfo(samples, cfo)[..., None, :]
        return -map_phase(derotated, training.basis, oscillator, noise_variance)[1]

    best = grid_peak(log_posterior, -span, span, 0.1)
    for step in (0.05, 0.01):
        neighbours = (log_posterior(best + side * step) for side in (-1, 0, 1))
        best = best + step * parabola_peak(*neighbours)
    return best


def noise_from_residual(samples: Complex, training: TrainingBlock, estimate: JointEstimate) -> Real:
    """The complex noise variance (...) that an estimate leaves unexplained in samples (..., N)."""
    corrected = remove_cfo(samples, estimate.cfo) * np.exp(-1j * estimate.phase)
    residual = np.sum(np.abs(corrected - training.receive(estimate.channel)) ** 2, axis=-1)
    return residual / (training.length - training.taps)


def fit_channel(
    derotated: Complex, training: TrainingBlock, cfo: Real | float, phase: Real
) -> JointEstimate:
    """Least-squares taps from samples (..., N) that have lost `cfo` but not yet `phase`."""
    channel = training.fit(derotated * np.exp(-1j * phase))
    return JointEstimate(cfo + np.zeros(phase.shape[:-1]), phase, channel)
