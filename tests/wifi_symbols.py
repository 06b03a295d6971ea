"""A stand-in for the textbook demodulator: it gives the carriers of a known packet."""

import numpy as np

from ofdmsync_golden.floating.receiver.equalise import Equalised
from ofdmsync_golden.floating.receiver.framer import BurstCutError
from ofdmsync_golden.link.impairments import complex_noise


class KnownSymbols:
    """The SNR is that of a carrier, and `gains` is by FFT bin.

    `pilot_error` is the most by which a pilot or a training differed from what it was said to be.
    """

    def __init__(self, rng, sent, snr_db=40, gains=1):
        self._rng, self._sent, self._end = rng, sent, 320
        self._noise, self._gains = 10 ** (-snr_db / 20), np.broadcast_to(gains, 64)
        self.pilot_error = 0

    def skip(self, prefix):
        self._end += prefix + 64

    def train(self, sent, prefix, shifts):
        self._bins(sent.ravel(), False, prefix)

    def demodulate(self, symbol):
        k = np.flatnonzero(np.fft.fftshift(symbol.data)) - 32
        bins, gains = (
            self._bins(symbol.pilots.ravel(), symbol.data, symbol.prefix)[k],
            self._gains[k],
        )
        noise = self._noise * complex_noise(self._rng, k.shape)
        return [Equalised(bins + noise / gains, abs(gains) ** 2)]

    def _bins(self, known, data, prefix):
        self.skip(prefix)
        if self._end > len(self._sent):
            raise BurstCutError
        bins = np.fft.fft(self._sent[self._end - 64 : self._end], norm="forward")
        bins *= np.sqrt(np.count_nonzero(data | (known != 0)))
        self.pilot_error = max(self.pilot_error, *abs(bins - known)[known != 0])
        return bins
