"""The bit-true transform stage."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_golden.config.stream.format import SAMPLE_BITS
from ofdmsync_golden.config.stream.transform import StreamTransformConfig
from ofdmsync_golden.fixed.arithmetic import saturate, wrap
from ofdmsync_golden.fixed.kernels.fft import fft_tables, transform_frame
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place


class Transform:
    def __init__(self, config: StreamTransformConfig) -> None:
        self._nco, self._centre, self._phase = config.nco, config.format.centre, 0
        self._order, self._fft = bit_reversal(config.format.size), fft_tables(config.fft)

    def align(self, resampled: Ints, cfo: int) -> Ints:
        aligned, count = resampled.copy(), resampled.shape[1]
        derotate_in_place(self._nco, aligned[0], aligned[1], self._phase + cfo * np.arange(count))
        self._phase = wrap(self._phase + cfo * count, self._nco.phase_bits)
        return aligned

    def bins(self, aligned: Ints) -> Ints:
        return _bins(aligned, self._centre, self._order, *self._fft)


@compiled
def _bins(aligned: Ints, centre: int, order: Ints, passes: Ints, twiddles: Ints, drop: int) -> Ints:
    size = len(order)
    window, skip = np.empty((2, size), np.int64), aligned.shape[1] - size
    for part in range(2):
        for n in range(size):
            sample = aligned[part, skip + (n + centre & size - 1)]
            window[part, n] = saturate(-sample, SAMPLE_BITS) if n & 1 else sample
    transform_frame(window[0], window[1], passes, twiddles, drop)
    bins = np.empty_like(window)
    for n in range(size):
        bins[0, n], bins[1, n] = window[0, order[n]], window[1, order[n]]
    return bins
