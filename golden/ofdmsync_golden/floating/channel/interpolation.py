"""Interpolators [FFT bin, pilot carrier] that need no matrix inverse: the FFT, and a low-pass."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.design.wiener import comb_step, tap_gains
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses

_FIR_LOBES = 4
_KAISER_BETA = 5


def fft_interpolator(
    bins: Ints, fft_size: int, statistics: ChannelStatistics, noise: float
) -> Complex:
    """Inverse FFT of the comb, a weight on each tap, zero padding and an FFT, as one matrix.

    Pilots that the comb lacks, as in a guard band, count as zero.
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
