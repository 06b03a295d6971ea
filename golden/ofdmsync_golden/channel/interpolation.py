"""Stages that need no matrix inverse: straight lines, the FFT and a low-pass filter."""

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.channel.linear import (
    ChannelEstimator,
    pilot_bins,
    pilot_noise,
    signed_carriers,
)
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses

_FIR_LOBES = 4
_KAISER_BETA = 5


def separable(pilots: Complex, in_time: Real, in_frequency: Complex) -> ChannelEstimator:
    """From [pilot carrier, symbol estimated, symbol observed] and [FFT bin, pilot carrier]."""
    times, carriers = np.nonzero(pilots[:, pilot_bins(pilots)])
    places = (carriers, np.arange(len(times)))
    gathers = (sparse.csr_array((row, places)) for row in in_time[carriers, :, times].T)
    return ChannelEstimator(pilots, [(in_frequency, gather) for gather in gathers])


def least_squares_linear(pilots: Complex) -> ChannelEstimator:
    """The baseline: received / pilot, joined by straight lines in time and then in frequency.

    `pilots` is [symbol, FFT bin]. Beyond the outermost pilots the estimate stays level.
    """
    pilot_noise(pilots, 0)
    (symbols, size), bins = pilots.shape, pilot_bins(pilots)
    in_time = np.zeros((len(bins), symbols, symbols))
    for weights, column in zip(in_time, pilots[:, bins].T, strict=True):
        weights[:, column != 0] = _lines(np.arange(symbols), np.flatnonzero(column))
    in_frequency = _lines(signed_carriers(np.arange(size), size), signed_carriers(bins, size))
    return separable(pilots, in_time, in_frequency)


def _lines(wanted: Ints, known: Ints) -> Real:
    order = np.argsort(known)
    return np.array([np.interp(wanted, known[order], unit[order]) for unit in np.eye(len(known))]).T


def comb_step(bins: Ints, fft_size: int) -> int:
    """The commonest distance between neighbouring pilot carriers."""
    return int(np.bincount(np.diff(bins, append=bins[0] + fft_size)).argmax())


def tap_gains(statistics: ChannelStatistics, teeth: float, noise: float) -> Real:
    """The Wiener weight of each tap, as found from a whole comb of `teeth` pilots."""
    return np.asarray(teeth * statistics.powers / (teeth * statistics.powers + noise))


def fft_stage(bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float) -> Complex:
    """Inverse FFT of the comb, a weight on each tap, zero padding and an FFT, as one matrix.

    Teeth that the comb lacks count as zero.
    """
    teeth = fft_size / comb_step(bins, fft_size)
    responses = tap_responses(np.arange(fft_size), statistics.delays, fft_size)
    gains = tap_gains(statistics, teeth, noise)
    return np.asarray(responses * gains @ responses[bins].conj().T / teeth)


def fir_stage(bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float) -> Complex:
    """The comb as `fft_stage` smooths it, stuffed with zeros and filtered round the band.

    The filter is a windowed sinc, whose passband is centred on the delay spread.
    """
    step = comb_step(bins, fft_size)
    lags = np.arange(1 - _FIR_LOBES * step, _FIR_LOBES * step)
    centre = (statistics.delays[0] + statistics.delays[-1]) / 2
    taps = np.sinc(lags / step) * np.kaiser(len(lags), _KAISER_BETA)
    circular = np.zeros(fft_size, complex)
    np.add.at(circular, lags % fft_size, taps * np.exp(-2j * np.pi * centre * lags / fft_size))
    comb = np.arange(bins[0] % step, fft_size, step)
    smoothed = fft_stage(bins, fft_size, statistics, noise)[comb]
    return np.asarray(circular[np.arange(fft_size)[:, None] - comb] @ smoothed)
