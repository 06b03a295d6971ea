"""Channel estimators that filter the pilots along time, and then along frequency.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.2.
"""

from typing import Literal

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.design.wiener import comb_step, tap_gains, wiener_along_time
from ofdmsync_golden.floating.channel.estimator import ChannelEstimator
from ofdmsync_golden.floating.channel.wiener import white_prior_wiener
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses
from ofdmsync_golden.link.pilots import pilot_bins, pilot_noise, signed_carriers
from ofdmsync_golden.parameters import require

Interpolation = Literal["wiener", "mmse", "fft", "fir"]

_FIR_LOBES = 4
_KAISER_BETA = 5


def separable(pilots: Complex, in_time: Real, in_frequency: Complex) -> ChannelEstimator:
    """From [pilot carrier, symbol estimated, symbol observed] and [FFT bin, pilot carrier]."""
    times, carriers = np.nonzero(pilots[:, pilot_bins(pilots)])
    places = (carriers, np.arange(len(times)))
    analyses = (sparse.csr_array((row, places)) for row in in_time[carriers, :, times].T)
    return ChannelEstimator(pilots, [(in_frequency, analysis) for analysis in analyses])


def least_squares_linear(pilots: Complex) -> ChannelEstimator:
    """The baseline: received / pilot, joined by straight lines in time and then in frequency.

    `pilots` is [symbol, FFT bin]. Beyond the outermost pilots the estimate stays level.
    """
    pilot_noise(pilots, 0)  # refuses a grid that holds no pilot
    (symbols, size), bins = pilots.shape, pilot_bins(pilots)
    in_time = np.zeros((len(bins), symbols, symbols))
    for weights, column in zip(in_time, pilots[:, bins].T, strict=True):
        weights[:, column != 0] = _linear_interpolator(np.arange(symbols), np.flatnonzero(column))
    wanted, known = signed_carriers(np.arange(size), size), signed_carriers(bins, size)
    return separable(pilots, in_time, _linear_interpolator(wanted, known))


def _linear_interpolator(wanted: Ints, known: Ints) -> Real:
    order = np.argsort(known)
    return np.array([np.interp(wanted, known[order], unit[order]) for unit in np.eye(len(known))]).T


def wiener_along_frequency(
    bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    """The Wiener filter along frequency, (3.12), as [FFT bin, pilot carrier]."""
    factor = statistics.frequency_factor(np.arange(fft_size), fft_size)
    return np.asarray(factor @ white_prior_wiener(factor[bins], np.full(len(bins), noise)))


def fft_interpolator(
    bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    """Inverse FFT of the comb, a weight on each tap, zero padding and an FFT, as one matrix.

    It is [FFT bin, pilot carrier]. Pilots that the comb lacks, as in a guard band, count as zero.
    """
    comb_pilots = fft_size / comb_step(bins, fft_size)
    responses = tap_responses(np.arange(fft_size), statistics.delays, fft_size)
    gains = tap_gains(statistics, comb_pilots, noise)
    return np.asarray(responses * gains @ responses[bins].conj().T / comb_pilots)


def fir_interpolator(
    bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    """The comb as `fft_interpolator` smooths it, stuffed with zeros and filtered round the band.

    The filter is a windowed sinc, whose passband is centred on the delay spread.
    """
    step = comb_step(bins, fft_size)
    lags = np.arange(1 - _FIR_LOBES * step, _FIR_LOBES * step)
    centre = (statistics.delays[0] + statistics.delays[-1]) / 2
    taps = np.sinc(lags / step) * np.kaiser(len(lags), _KAISER_BETA)
    circular = np.zeros(fft_size, complex)
    np.add.at(circular, lags % fft_size, taps * np.exp(-2j * np.pi * centre * lags / fft_size))
    comb = np.arange(bins[0] % step, fft_size, step)
    smoothed = fft_interpolator(bins, fft_size, statistics, noise)[comb]
    return np.asarray(circular[np.arange(fft_size)[:, None] - comb] @ smoothed)


def mmse_separable(
    pilots: Complex,
    statistics: ChannelStatistics,
    noise_variance: float,
    interpolate: Interpolation = "wiener",
    frequency_noise: float | None = None,
) -> ChannelEstimator:
    """A Wiener filter along time, and then one of four interpolators along frequency.

    `pilots` is [symbol, FFT bin], zero where there is none. `noise_variance` is that of a carrier.
    `wiener` is (3.12). `mmse` smooths the pilot carriers and interpolates them by (3.13), with a
    pseudo-inverse, which comes to the same. `fft` weights the taps of an inverse FFT and pads them
    with zeros, and `fir` interpolates that smoothed comb by a low-pass filter; both have a floor
    unless the comb covers the whole band. The interpolator is designed for `frequency_noise`: by
    default, the error that the time filter leaves.
    """
    designs = {
        "wiener": wiener_along_frequency,
        "mmse": _smooth_and_interpolate,
        "fft": fft_interpolator,
        "fir": fir_interpolator,
    }
    require(interpolate in designs, f"interpolate is {interpolate!r}: choose from {list(designs)}")
    along_time = wiener_along_time(pilots, statistics, noise_variance)
    noise = along_time.error if frequency_noise is None else frequency_noise
    synthesis = designs[interpolate](pilot_bins(pilots), pilots.shape[1], statistics, noise)
    return separable(pilots, along_time.weights, synthesis)


def _smooth_and_interpolate(
    bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    factor = statistics.frequency_factor(np.arange(fft_size), fft_size)
    smoother = wiener_along_frequency(bins, fft_size, statistics, noise)[bins]
    # R_ap pinv(R_pp) = A pinv(A_p), and the factor is far better conditioned than its square.
    return np.asarray(factor @ np.linalg.pinv(factor[bins], 1e-9) @ smoother)
