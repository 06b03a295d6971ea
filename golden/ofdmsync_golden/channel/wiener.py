"""MMSE channel estimators on a grid of pilots.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.2.

Each design takes `pilots` [symbol, FFT bin] with zero where there is none, the statistics that it
assumes, and the complex noise variance on a carrier, in the units of the profile's powers.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.channel import interpolation
from ofdmsync_golden.channel.linear import (
    ChannelEstimator,
    Matrix,
    block_factors,
    pilot_bins,
    pilot_factor,
    pilot_noise,
    signed_carriers,
    time_covariance,
)
from ofdmsync_golden.link.fading import ChannelStatistics, doppler_correlation
from ofdmsync_golden.link.multipath import uniform_profile
from ofdmsync_golden.parameters import require

Interpolation = Literal["wiener", "mmse", "fft", "fir"]

LEAST_NOISE = 1e-12
"""Stands in for no noise, since the covariances are singular."""


def wiener_matrix(cross: Complex, auto: Complex, noise: ArrayLike) -> Complex:
    """cross (auto + diag(noise))^-1: from noisy observations to the estimates."""
    loaded = auto + np.eye(len(auto)) * np.maximum(noise, LEAST_NOISE)
    return np.asarray(np.linalg.solve(loaded, cross.conj().T).conj().T)


def _white_estimator(factor: Complex, noise: Real) -> Complex:
    """The Wiener matrix for white g, from observations of `factor` g."""
    weighted = factor.conj().T / np.maximum(noise, LEAST_NOISE)
    return np.asarray(np.linalg.solve(weighted @ factor + np.eye(len(weighted)), weighted))


def mmse_2d(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float
) -> ChannelEstimator:
    """The Wiener filter over all pilots of the block: the best there is for these statistics."""
    noise = pilot_noise(pilots, noise_variance)
    in_time, in_frequency = block_factors(statistics, pilots)
    white = _white_estimator(pilot_factor(in_time, in_frequency, pilots), noise)
    gathers = np.tensordot(in_time, white.reshape(in_time.shape[1], -1, len(noise)), 1)
    return ChannelEstimator(pilots, [(in_frequency, gather) for gather in gathers])


def robust_statistics(symbols: int, taps: int = 32, doppler: float = 0.05) -> ChannelStatistics:
    """What a robust design assumes: flat spectra, out to the worst delay and Doppler shift."""
    return ChannelStatistics(uniform_profile(taps), doppler_correlation(symbols, doppler, "flat"))


def mmse_local(
    pilots: Complex,
    statistics: ChannelStatistics,
    noise_variance: float,
    carriers: int = 12,
    symbols: int = 8,
) -> ChannelEstimator:
    """For each point, the Wiener filter over the pilots within ±`carriers` and ±`symbols`."""
    size, noise = pilots.shape[1], pilot_noise(pilots, noise_variance)
    in_time = time_covariance(statistics, pilots)
    by_lag = statistics.frequency_covariance(np.arange(size), [0], size)[:, 0]
    times, bins = np.nonzero(pilots)
    order = np.argsort(signed_carriers(bins, size), kind="stable")
    places = signed_carriers(bins, size)[order]
    solved: dict[bytes, Complex] = {}

    def row(symbol: int, carrier: int) -> tuple[Complex, Complex]:
        low, high = np.searchsorted(places, [carrier - carriers, carrier + carriers + 1])
        near = order[low:high][abs(times[order[low:high]] - symbol) <= symbols]
        t, k = times[near], (bins[near] - carrier) % size
        key = np.array([t - symbol, k, noise[near]]).tobytes()
        if key not in solved:
            auto = in_time[t[:, None], t] * by_lag[k[:, None] - k]
            solved[key] = wiener_matrix(in_time[symbol, t] * by_lag[-k], auto, noise[near])
        return solved[key], near

    def spread(symbol: int) -> Matrix:
        rows = [row(symbol, carrier) for carrier in signed_carriers(np.arange(size), size)]
        weights, columns = map(np.concatenate, zip(*rows, strict=True))
        ends = np.cumsum([0, *(len(near) for _, near in rows)])
        return sparse.csr_array((weights, columns, ends), (size, len(noise)))

    every = sparse.eye_array(len(noise), format="csr")
    return ChannelEstimator(pilots, [(spread(symbol), every) for symbol in range(len(pilots))])


def mmse_1d(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float
) -> ChannelEstimator:
    """The Wiener filter along frequency, (3.12), in each symbol alone: NaN if it has no pilot."""
    noise, (times, bins) = pilot_noise(pilots, noise_variance), np.nonzero(pilots)
    in_frequency = statistics.frequency_factor(np.arange(pilots.shape[1]), pilots.shape[1])

    def factors(own: Real) -> tuple[Matrix, Matrix]:
        gather = np.zeros((in_frequency.shape[1], len(noise)), complex)
        gather[:, own] = _white_estimator(in_frequency[bins[own]], noise[own])
        return in_frequency, gather

    owned = (times == symbol for symbol in range(len(pilots)))
    return ChannelEstimator(pilots, [factors(own) if own.any() else None for own in owned])


class TimeStage(NamedTuple):
    weights: Real
    """As [pilot carrier, symbol estimated, symbol observed]; carriers are in bin order."""
    error: float
    """The mean error variance that is left, which the frequency stage takes as its noise."""


def time_stage(pilots: Complex, statistics: ChannelStatistics, noise_variance: float) -> TimeStage:
    """The Wiener filter along time, (3.11), on each carrier that holds any pilot.

    A block of one symbol passes unchanged: a filter could only shrink it a second time.
    """
    noise, bins = pilot_noise(pilots, noise_variance), pilot_bins(pilots)
    if len(pilots) == 1:
        return TimeStage(np.ones((len(bins), 1, 1)), float(noise.mean()))
    covariance = time_covariance(statistics, pilots) * statistics.profile.sum()
    levels, kinds = np.unique(abs(pilots[:, bins].T).round(12), axis=0, return_inverse=True)
    weights = np.zeros((len(levels), *covariance.shape))
    for weight, level in zip(weights, levels, strict=True):
        sent = np.flatnonzero(level)
        auto = covariance[sent[:, None], sent]
        weight[:, sent] = wiener_matrix(
            covariance[:, sent], auto, noise_variance / level[sent] ** 2
        )
    errors = covariance[0, 0] - (weights * covariance).sum(axis=-1).mean(axis=-1)
    return TimeStage(weights[kinds.ravel()], max(float(errors[kinds].mean()), LEAST_NOISE))


def frequency_stage(
    bins: Real, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    """The Wiener filter along frequency, (3.12), as [FFT bin, pilot carrier]."""
    factor = statistics.frequency_factor(np.arange(fft_size), fft_size)
    return np.asarray(factor @ _white_estimator(factor[bins], np.full(len(bins), noise)))


def mmse_separable(
    pilots: Complex,
    statistics: ChannelStatistics,
    noise_variance: float,
    interpolate: Interpolation = "wiener",
    frequency_noise: float | None = None,
) -> ChannelEstimator:
    """A Wiener filter along time, and then one of four stages along frequency.

    `wiener` is (3.12). `mmse` smooths the pilot carriers and interpolates them by (3.13), with a
    pseudo-inverse, which comes to the same. `fft` weights the taps of an inverse FFT and pads them
    with zeros, and `fir` interpolates that smoothed comb by a low-pass filter; both have a floor
    unless the comb covers the whole band. The second stage is designed for `frequency_noise`: by
    default, the error that the first leaves.
    """
    stages = {
        "wiener": frequency_stage,
        "mmse": _smooth_and_interpolate,
        "fft": interpolation.fft_stage,
        "fir": interpolation.fir_stage,
    }
    require(interpolate in stages, f"interpolate is {interpolate!r}: choose from {list(stages)}")
    first = time_stage(pilots, statistics, noise_variance)
    noise = first.error if frequency_noise is None else frequency_noise
    spread = stages[interpolate](pilot_bins(pilots), pilots.shape[1], statistics, noise)
    return interpolation.separable(pilots, first.weights, spread)


def _smooth_and_interpolate(
    bins: Real, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    factor = statistics.frequency_factor(np.arange(fft_size), fft_size)
    smoother = frequency_stage(bins, fft_size, statistics, noise)[bins]
    # R_ap pinv(R_pp) = A pinv(A_p), and the factor is far better conditioned than its square.
    return np.asarray(factor @ np.linalg.pinv(factor[bins], 1e-9) @ smoother)
