"""MMSE channel estimators on a grid of pilots.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.2.
Noise variances are complex, and in the units of the profile's powers.
"""

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.design.wiener import LEAST_NOISE, time_covariance, wiener_matrix
from ofdmsync_golden.floating.channel.estimator import (
    ChannelEstimator,
    Matrix,
    block_factors,
    pilot_factor,
)
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.pilots import pilot_noise, signed_carriers


def white_prior_wiener(factor: Complex, noise: Real) -> Complex:
    """The Wiener matrix that estimates a white g of unit power from `factor` @ g + noise."""
    weighted = factor.conj().T / np.maximum(noise, LEAST_NOISE)
    return np.asarray(np.linalg.solve(weighted @ factor + np.eye(len(weighted)), weighted))


def mmse_2d(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float
) -> ChannelEstimator:
    """The Wiener filter over all pilots of the block: the best there is for these statistics.

    `pilots` is [symbol, FFT bin], zero where there is none. `noise_variance` is that of a carrier.
    """
    noise = pilot_noise(pilots, noise_variance)
    in_time, in_frequency = block_factors(statistics, pilots)
    white = white_prior_wiener(pilot_factor(in_time, in_frequency, pilots), noise)
    analyses = np.tensordot(in_time, white.reshape(in_time.shape[1], -1, len(noise)), 1)
    return ChannelEstimator(pilots, [(in_frequency, analysis) for analysis in analyses])


def mmse_local(
    pilots: Complex,
    statistics: ChannelStatistics,
    noise_variance: float,
    carriers: int = 12,
    symbols: int = 8,
) -> ChannelEstimator:
    """For each point, the Wiener filter over the pilots within ±`carriers` and ±`symbols`.

    `pilots` is [symbol, FFT bin], zero where there is none. `noise_variance` is that of a carrier.
    """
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

    def synthesis(symbol: int) -> Matrix:
        rows = [row(symbol, carrier) for carrier in signed_carriers(np.arange(size), size)]
        weights, columns = map(np.concatenate, zip(*rows, strict=True))
        ends = np.cumsum([0, *(len(near) for _, near in rows)])
        return sparse.csr_array((weights, columns, ends), (size, len(noise)))

    identity = sparse.eye_array(len(noise), format="csr")
    factors = [(synthesis(symbol), identity) for symbol in range(len(pilots))]
    return ChannelEstimator(pilots, factors)


def mmse_1d(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float
) -> ChannelEstimator:
    """The Wiener filter along frequency, (3.12), in each symbol alone: NaN if it has no pilot.

    `pilots` is [symbol, FFT bin], zero where there is none. `noise_variance` is that of a carrier.
    """
    noise, (times, bins) = pilot_noise(pilots, noise_variance), np.nonzero(pilots)
    in_frequency = statistics.frequency_factor(np.arange(pilots.shape[1]), pilots.shape[1])

    def factors(in_symbol: Flags) -> tuple[Matrix, Matrix]:
        analysis = np.zeros((in_frequency.shape[1], len(noise)), complex)
        analysis[:, in_symbol] = white_prior_wiener(in_frequency[bins[in_symbol]], noise[in_symbol])
        return in_frequency, analysis

    masks = (times == symbol for symbol in range(len(pilots)))
    return ChannelEstimator(pilots, [factors(mask) if mask.any() else None for mask in masks])
