"""The common phase error (CPE) of each symbol and the channel, when neither is known.

The model is received = channel·exp(j·phase[symbol])·sent + white noise. Source: "PHY Layer Issues:
System Imperfections" (a book chapter), section 3.4.
"""

from collections.abc import Callable

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.common_phase import Cost, continuous_pilots, smoothness_weights
from ofdmsync_golden.floating.channel.estimator import pilot_ratios
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.parameters import require


def joint_common_phase(
    received: Complex,
    pilots: Complex,
    statistics: ChannelStatistics,
    noise_variance: float,
    steps: int = 200,
    cost: Cost = "likelihood",
) -> Real:
    """The CPE (..., symbol), in radians, that leaves the continuous pilots smoothest in time.

    `received` is (..., symbol, FFT bin), and `pilots` (symbol, FFT bin), zero where there is none.
    With R the continuous pilots as (symbol, carrier), it repeats u = exp(j·angle((T ∘ R·Rᴴ)·u))
    from u = 1. For the Wiener filter W along time, T = 2W - W² minimises the `residual` (eq. 3.48),
    and T = W maximises the Gaussian `likelihood`. A constant or slowly drifting phase cannot be
    told from the channel: use the result with `cpe_aware_channel`, not as the oscillator's phase.
    """
    require(steps >= 0, f"steps is {steps}: it must be at least 0")
    weights = smoothness_weights(pilots, statistics, noise_variance, cost)
    ratios = pilot_ratios(received, continuous_pilots(pilots))
    ratios = ratios.reshape(*ratios.shape[:-1], len(pilots), -1)
    coupling = weights * (ratios @ ratios.conj().swapaxes(-1, -2))
    phase = np.zeros(ratios.shape[:-1])
    for _ in range(steps):
        phase = np.angle(coupling @ np.exp(1j * phase)[..., None])[..., 0]
    return phase


def cpe_aware_channel(
    estimator: Callable[[Complex], Complex], received: Complex, phase: Real
) -> Complex:
    """The channel times exp(j·phase), shaped like `received` (..., symbol, FFT bin) (eq. 3.47).

    `estimator` sees the block with the CPE `phase` (..., symbol), in radians, taken out.
    """
    phasor = np.exp(1j * phase)[..., None]
    return np.asarray(phasor * estimator(received * phasor.conj()))
