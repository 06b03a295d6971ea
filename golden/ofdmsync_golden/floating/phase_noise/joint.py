"""Joint estimation of carrier offset, phase noise and channel from one training block.

The model is r[n] = exp(j(2π·cfo·n/N + θ[n]))·(S·h)[n] + noise, for n = 0..N-1: the prefix is gone
and the timing is known. `cfo` is in cycles per block, which are subcarrier spacings if the block is
one symbol. `noise_variance` is complex, per sample. Batch axes lead.

Source: Lin, Pacheco, Lim and Hatzinakos, Tables I to III. The fixed-step form is this project's.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.cfo.search import grid_peak, parabola_peak
from ofdmsync_golden.floating.phase_noise.map_phase import map_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, derotate
from ofdmsync_golden.link.oscillators import PhaseNoise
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
    """The conventional receiver: remove `cfo`, ignore the phase noise, fit the taps."""
    return fit_channel(derotate(samples, cfo), training, cfo, np.zeros(samples.shape))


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
    estimate = fit_channel(turned, training, cfo, phase)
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


def fit_channel(
    turned: Complex, training: TrainingBlock, cfo: Real | float, phase: Real
) -> JointEstimate:
    channel = training.fit(turned * np.exp(-1j * phase))
    return JointEstimate(cfo + np.zeros(phase.shape[:-1]), phase, channel)
