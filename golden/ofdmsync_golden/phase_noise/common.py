"""The common phase error (CPE) of each symbol, with and without a known channel.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.4.

The model is received = channel * exp(j phase[symbol]) * sent + white noise. Blocks are
[..., symbol, FFT bin], and `pilots` is [symbol, FFT bin] with zero where there is none.
Phases are [..., symbol], in radians.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.channel.linear import pilot_noise, pilot_ratios, time_covariance
from ofdmsync_golden.channel.wiener import wiener_matrix
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.parameters import require

Cost = Literal["likelihood", "residual"]


def continuous_pilots(pilots: Complex) -> Complex:
    """Only the pilots of the carriers that have one in every symbol."""
    always = np.all(pilots != 0, axis=0)
    require(always.any(), "no carrier has a pilot in every symbol: add continuous pilots")
    return np.asarray(pilots * always)


def pilot_common_phase(received: Complex, channel: Complex, pilots: Complex) -> Real:
    """The CPE against a known channel, (3.46): the angle of Σ received conj(channel pilot).

    Its variance is noise / (2 Σ |channel pilot|²), so a pilot in a null merely counts for nothing.
    """
    require(
        np.shape(received)[-2:] == np.shape(pilots),
        f"the block has shape {np.shape(received)}: it must end in the pilots' {np.shape(pilots)}",
    )
    bins = np.any(pilots, axis=0)
    expected = channel[..., bins] * pilots[:, bins]
    return np.asarray(np.angle(np.sum(received[..., bins] * expected.conj(), axis=-1)))


def smoothness_weights(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float, cost: Cost = "likelihood"
) -> Real:
    """T of `joint_common_phase`, as [symbol, symbol]."""
    require(cost in ("likelihood", "residual"), f"cost is {cost!r}: choose likelihood or residual")
    noise = pilot_noise(continuous_pilots(pilots), noise_variance).mean()
    covariance = time_covariance(statistics, pilots) * statistics.profile.sum()
    wiener = wiener_matrix(covariance, covariance, noise)
    return np.asarray(wiener if cost == "likelihood" else 2 * wiener - wiener @ wiener)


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
