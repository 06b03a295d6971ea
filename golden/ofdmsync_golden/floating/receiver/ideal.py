"""A demodulator that is told the timing, the offsets and the channel: the receiver's yardstick."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.receiver.equalise import Equalised, equalise
from ofdmsync_golden.floating.receiver.framer import BurstCutError
from ofdmsync_golden.floating.receiver.transform import Symbol
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link


class IdealDemodulator:
    """A packet that began at sample `start`, and then passed the channel and both offsets.

    `samples` is [time] or [antenna, time], in noise of variance `noise`. `responses` is [symbol
    after the preamble, antenna, stream, FFT bin], and may lack the axes of length 1. Windows start
    `early` samples before their symbols, but within the prefix that an `echo` of so many leaves.
    """

    def __init__(
        self,
        link: Link,
        samples: Complex,
        start: int,
        responses: Complex,
        ppm: float,
        cfo: float,
        noise: float,
        *,
        early: int = 2,
        echo: int = 0,
    ) -> None:
        self._link, self._early = link, early
        self._samples = shift_carrier(np.atleast_2d(samples), -cfo, link.fft_size) / noise**0.5
        self._responses = responses.reshape(len(responses), len(self._samples), -1, link.fft_size)
        self._rms_noise, self._pace, self._echo = noise**0.5, 1 + 1e-6 * ppm, echo
        self._next, self._symbol = start + link.preamble_length, -1

    def skip(self, prefix: int) -> int:
        body = self._next + prefix
        self._next, self._symbol = body + self._link.fft_size, self._symbol + 1
        return body

    def train(self, sent: Complex, prefix: int, shifts: Sequence[int] = (0,)) -> None:
        for _ in sent:
            self.skip(prefix)

    def demodulate(self, *symbols: Symbol) -> list[Equalised]:
        bins, gains = zip(*map(self._bins_and_gains, symbols), strict=True)
        return equalise(np.array(bins), np.mean(gains, axis=0))

    def _bins_and_gains(self, symbol: Symbol) -> tuple[Complex, Complex]:
        """On the data carriers, in noise of unit variance."""
        pilots, data, prefix, _ = symbol
        size, body = self._link.fft_size, self.skip(prefix)
        if self._symbol >= len(self._responses):
            raise BurstCutError
        early = min(self._early, max(prefix - self._echo, 0))
        start, middle = round((body - early) / self._pace), (size - 1) / 2
        late = (start + middle) * self._pace - middle - body
        carriers = np.flatnonzero(np.fft.fftshift(data)) - size // 2
        bins = np.fft.fft(self._samples[:, start : start + size], size, norm="ortho")[:, carriers]
        gains = self._responses[self._symbol][..., carriers]
        streams = np.atleast_2d(pilots)
        if len(streams) == 1:  # every transmit antenna sends the same
            gains = gains.sum(axis=1, keepdims=True)
        level = np.sqrt(size / (len(carriers) + np.count_nonzero(streams[0]))) / self._rms_noise
        return bins * np.exp(-2j * np.pi * late * carriers / size), gains * level
