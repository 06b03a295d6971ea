"""The common phase error (CPE) of each symbol, with and without a known channel.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.4.

The model is received = channel * exp(j phase[symbol]) * sent + white noise. Blocks are
[..., symbol, FFT bin], and `pilots` is [symbol, FFT bin] with zero where there is none.
Phases are [..., symbol], in radians.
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
    """The CPE without the channel: the phases that leave the continuous pilots smoothest in time.

    With R those pilots as [symbol, carrier], it repeats u = exp(j angle((T ∘ R R^H) u)) from
    u = 1. For the Wiener filter W along time, T = 2W - W² minimises the `residual` of (3.48), and
    T = W maximises the Gaussian `likelihood`. A constant or slowly drifting phase cannot be told
    from the channel: use the result with `cpe_aware_channel`, not as the oscillator's phase.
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
    """The channel times exp(j phase), (3.47): `estimator` sees the block with the CPE taken out."""
    turn = np.exp(1j * phase)[..., None]
    return np.asarray(turn * estimator(received * turn.conj()))
