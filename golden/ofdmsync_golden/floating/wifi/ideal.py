"""A demodulator that is told the timing, the offsets and the channel: the receiver's yardstick."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags
from ofdmsync_golden.floating.receiver.textbook import BurstCutError, Equalised
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.standards.wifi.phy import LINK

_EARLY = 2
"""Samples by which a window starts before its symbol on the first path."""


class IdealDemodulator:
    """A packet that began at sample `start`, and then passed the channel and both offsets.

    `responses` is [symbol after the preamble, FFT bin].
    """

    def __init__(
        self, samples: Complex, start: int, responses: Complex, ppm: float, cfo: float
    ) -> None:
        self._samples = shift_carrier(samples, -cfo, LINK.fft_size)
        self._responses, self._pace = responses, 1 + 1e-6 * ppm
        self._next, self._symbol = start + LINK.preamble_length, -1

    def skip(self, prefix: int) -> int:
        body = self._next + prefix
        self._next, self._symbol = body + LINK.fft_size, self._symbol + 1
        return body

    def train(self, sent: Complex, prefix: int) -> None:
        self.skip(prefix)

    def equalise(
        self, pilots: Complex, data: Flags, prefix: int, modulation: Modulation | None
    ) -> Equalised:
        size, body = LINK.fft_size, self.skip(prefix)
        if self._symbol >= len(self._responses):
            raise BurstCutError
        start, middle = round((body - _EARLY) / self._pace), (size - 1) / 2
        late = (start + middle) * self._pace - middle - body
        carriers = np.flatnonzero(np.fft.fftshift(data)) - size // 2
        bins = np.fft.fft(self._samples[start : start + size], size, norm="forward")[carriers]
        gains = self._responses[self._symbol, carriers]
        level = np.sqrt(len(carriers) + np.count_nonzero(pilots))
        values = bins * level / gains * np.exp(-2j * np.pi * late * carriers / size)
        return Equalised(values, abs(gains) ** 2)
