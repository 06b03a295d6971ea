"""The loops that follow the carrier and sampling offsets."""

from collections import deque
from dataclasses import replace

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.demodulator import Synchronisation
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.running_mean import RunningMean

_CFO_MEMORY, _SFO_MEMORY = 64, 256
"""In symbols with pilots."""


class OffsetLoops:
    """From one pilot to the next on carrier k, the phase advances in step with cfo + k sfo.

    A line through those advances gives both errors. Each loop's gain starts as that of a plain
    average, and falls to the inverse of its memory.
    """

    def __init__(self, frame: PilotFrame, averaged: int) -> None:
        """The offsets are already averages over so many symbols."""
        self._frame, self._count = frame, max(averaged, 4 * frame.revisit)
        self._recent: deque[Complex] = deque(maxlen=frame.revisit + 1)
        self._power = RunningMean(_CFO_MEMORY)
        link = frame.link
        self._radians = 2 * np.pi * frame.revisit * (1 + np.mean(link.prefixes) / link.fft_size)
        carriers = frame.carriers[frame.pilots.any(axis=(0, 1))]
        self._middle, self._variance = carriers.mean(), carriers.var()

    def corrected(self, sync: Synchronisation, pilots: Complex) -> Synchronisation:
        """`sync` after one more symbol, whose pilots show this channel [antenna, carrier]."""
        self._recent.append(pilots)
        products = (pilots * self._recent[0].conj()).sum(axis=0)
        if len(self._recent) != self._recent.maxlen or not products.any():
            return sync
        total = products.sum()
        self._count += 1
        self._power.add(abs(total))
        # A faded symbol says less than an average one, and a strong one no more.
        scale = max(self._power.value, abs(total)) * self._radians
        turned = (products * np.exp(-1j * np.angle(total))).imag
        slope = turned @ (self._frame.carriers - self._middle) / self._variance / scale
        offset = np.angle(total) * abs(total) / scale - slope * self._middle
        return replace(
            sync,
            cfo=float(sync.cfo + offset / min(self._count, _CFO_MEMORY)),
            sfo=float(sync.sfo + 1e6 * slope / min(self._count, _SFO_MEMORY)),
        )
