"""Wiener filters for a channel seen through pilots [symbol, FFT bin], zero where there is none.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.fading import ChannelStatistics, doppler_correlation
from ofdmsync_golden.link.multipath import uniform_profile
from ofdmsync_golden.link.pilots import pilot_bins, pilot_noise
from ofdmsync_golden.parameters import require

LEAST_NOISE = 1e-12
"""Stands in for no noise, since the covariances are singular."""


def time_covariance(statistics: ChannelStatistics, pilots: Complex) -> Real:
    """The covariance over the block of a tap of unit power, as [symbol, symbol]."""
    require(
        len(statistics.correlation) >= len(pilots),
        f"the statistics cover {len(statistics.correlation)} symbols: give {len(pilots)} lags",
    )
    return statistics.time_covariance()[: len(pilots), : len(pilots)]


def wiener_matrix(cross: Complex, auto: Complex, noise: ArrayLike) -> Complex:
    """cross (auto + diag(noise))^-1: from noisy observations to the estimates."""
    loaded = auto + np.eye(len(auto)) * np.maximum(noise, LEAST_NOISE)
    return np.asarray(np.linalg.solve(loaded, cross.conj().T).conj().T)


def robust_statistics(symbols: int, taps: int = 32, doppler: float = 0.05) -> ChannelStatistics:
    """What a robust design assumes: flat spectra, out to the worst delay and Doppler shift.

    The profile is `taps` samples long. `doppler` is the largest shift times the symbol period.
    """
    return ChannelStatistics(uniform_profile(taps), doppler_correlation(symbols, doppler, "flat"))


class TimeFilter(NamedTuple):
    weights: Real
    """As [pilot carrier, symbol estimated, symbol observed]; carriers are in bin order."""
    error: float
    """The mean error variance that is left, which the filter along frequency takes as its noise."""


def wiener_along_time(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float
) -> TimeFilter:
    """The Wiener filter along time, (3.11), on each carrier that holds any pilot.

    A block of one symbol passes unchanged: a filter could only shrink it a second time.
    """
    noise, bins = pilot_noise(pilots, noise_variance), pilot_bins(pilots)
    if len(pilots) == 1:
        return TimeFilter(np.ones((len(bins), 1, 1)), float(noise.mean()))
    covariance = time_covariance(statistics, pilots) * statistics.profile.sum()
    levels, patterns = np.unique(abs(pilots[:, bins].T).round(12), axis=0, return_inverse=True)
    weights = np.zeros((len(levels), *covariance.shape))
    for weight, level in zip(weights, levels, strict=True):
        sent = np.flatnonzero(level)
        auto = covariance[sent[:, None], sent]
        pilot_noises = noise_variance / level[sent] ** 2
        weight[:, sent] = wiener_matrix(covariance[:, sent], auto, pilot_noises)
    errors = covariance[0, 0] - (weights * covariance).sum(axis=-1).mean(axis=-1)
    return TimeFilter(weights[patterns.ravel()], max(float(errors[patterns].mean()), LEAST_NOISE))


def comb_step(bins: Ints, fft_size: int) -> int:
    """The commonest distance between neighbouring pilot carriers."""
    return int(np.bincount(np.diff(bins, append=bins[0] + fft_size)).argmax())


def tap_gains(statistics: ChannelStatistics, comb_pilots: float, noise: float) -> Real:
    """The Wiener weight of each tap, as found from a whole comb of `comb_pilots` pilots."""
    return np.asarray(comb_pilots * statistics.powers / (comb_pilots * statistics.powers + noise))
