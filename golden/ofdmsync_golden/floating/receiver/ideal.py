"""A demodulator that is told the timing, the offsets and the channel: the receiver's yardstick."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.receiver.textbook import BurstCutError, Equalised
from ofdmsync_golden.floating.receiver.transform import Symbol
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link


class IdealDemodulator:
    """A packet that began at sample `start`, and then passed the channel and both offsets.

    `responses` is [symbol after the preamble, FFT bin], and windows start `early` samples before
    their symbols, but within the prefix that an `echo` of so many samples leaves.
    """

    def __init__(
        self,
        link: Link,
        samples: Complex,
        start: int,
        responses: Complex,
        ppm: float,
        cfo: float,
        *,
        early: int = 2,
        echo: int = 0,
    ) -> None:
        self._link, self._early = link, early
        self._samples = shift_carrier(samples, -cfo, link.fft_size)
        self._responses, self._pace, self._echo = responses, 1 + 1e-6 * ppm, echo
        self._next, self._symbol = start + link.preamble_length, -1

    def skip(self, prefix: int) -> int:
        body = self._next + prefix
        self._next, self._symbol = body + self._link.fft_size, self._symbol + 1
        return body

    def train(self, sent: Complex, prefix: int) -> None:
        self.skip(prefix)

    def demodulate(self, symbol: Symbol) -> Equalised:
        pilots, data, prefix, _ = symbol
        size, body = self._link.fft_size, self.skip(prefix)
        if self._symbol >= len(self._responses):
            raise BurstCutError
        early = min(self._early, max(prefix - self._echo, 0))
        start, middle = round((body - early) / self._pace), (size - 1) / 2
        late = (start + middle) * self._pace - middle - body
        carriers = np.flatnonzero(np.fft.fftshift(data)) - size // 2
        bins = np.fft.fft(self._samples[start : start + size], size, norm="forward")[carriers]
        gains = self._responses[self._symbol, carriers]
        level = np.sqrt(len(carriers) + np.count_nonzero(pilots))
        values = bins * level / gains * np.exp(-2j * np.pi * late * carriers / size)
        return Equalised(values, abs(gains) ** 2)
