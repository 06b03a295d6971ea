"""A demodulator that is told the timing, the offsets and the channel: the receiver's yardstick."""

from collections.abc import Iterable

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.receiver.symbols import Kind, Plan
from ofdmsync_golden.config.wifi.decoder import FIRST_DATA_ROWS, SYMBOLS
from ofdmsync_golden.floating.receiver.demodulator import Carriers
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.multipath import frequency_response
from ofdmsync_golden.standards.wifi.phy import CARRIERS, DATA_CARRIERS, LINK

_EARLY = 2
"""Samples by which a window starts before its symbol on the first path."""


class IdealBurst:
    """A packet that began at sample `start`, and then passed `taps` and both offsets."""

    def __init__(self, samples: Complex, start: int, taps: Complex, ppm: float, cfo: float) -> None:
        self._samples = shift_carrier(samples, -cfo, LINK.fft_size)
        self._gains, self._pace = frequency_response(taps, LINK.fft_size), 1 + 1e-6 * ppm
        self._next = start + LINK.preamble_length + SYMBOLS.prefixes[0]
        self.cut = False

    def follow(self, plans: Iterable[Plan]) -> list[Carriers]:
        size, times, ht = LINK.fft_size, [], False
        for plan in plans:
            self.cut = self.cut or self._window(self._next) + size > len(self._samples)
            if self.cut:
                break
            if plan.kind == Kind.DATA:
                times.append(self._next)
                ht = plan.row >= FIRST_DATA_ROWS[1]
            self._next += size + SYMBOLS.prefixes[0 if plan.kind == Kind.SKIP else plan.prefix]
        return self._equalise(times, ht) if times else []

    def _window(self, time: int) -> int:
        return round((time - _EARLY) / self._pace)

    def _equalise(self, times: list[int], ht: bool) -> list[Carriers]:
        size, data = LINK.fft_size, np.array(DATA_CARRIERS[ht])
        starts, middle = np.array([self._window(time) for time in times]), (size - 1) / 2
        bins = np.fft.fft(self._samples[starts[:, None] + np.arange(size)], norm="forward")
        late = (starts + middle) * self._pace - middle - times
        gains = self._gains[data] / np.sqrt(len(CARRIERS[ht]))
        values = bins[:, data] / gains * np.exp(-2j * np.pi * np.outer(late, data) / size)
        weights = np.abs(self._gains[data]) ** 2
        return [Carriers(row, weights, data) for row in values]
