"""A recording, shifted so that the signal is at 0 Hz and resampled to the link's rate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.resampling import HALF_WIDTH, resample
from ofdmsync_golden.sample_buffer import SampleBuffer

PASSBAND = 0.45
"""The resampler's passband on each side of the centre, as a share of the lower rate."""
_CHUNK = 1 << 16


@dataclass(frozen=True)
class Tuning:
    step: float = 1.0
    """The recording's rate over the link's."""
    shift: float = 0.0
    """The signal's frequency from the radio's centre, in turns for each sample of the link."""
    dc: complex = 0
    """Subtracted first, since the shift would turn it into a tone."""


class Baseband:
    """Reads a recording of `length` samples once, forwards. Indices count the link's samples."""

    def __init__(self, chunks: Iterable[Complex], length: int, tuning: Tuning) -> None:
        self.tuning = tuning
        self.length = math.floor((length - 1) / tuning.step) + 1
        self._chunks, self._recorded = iter(chunks), length
        self._buffer = SampleBuffer(complex)
        self._margin = 0 if tuning.step == 1 else HALF_WIDTH * max(tuning.step, 1)
        self._oldest = 0

    def chunks(self) -> Iterator[Complex]:
        size = max(int(_CHUNK / max(self.tuning.step, 1)), 4 * HALF_WIDTH)
        for start in range(0, self.length, size):
            self.release(start)
            yield self.span(start, min(start + size, self.length))

    def release(self, before: int) -> None:
        """Promise that no later span starts before this."""
        self._oldest = math.floor(before * self.tuning.step - self._margin)

    def span(self, start: int, stop: int, conjugate: bool = False) -> Complex:
        """Samples [time]. With `conjugate`, of the recording's conjugate, which is its image."""
        step, shift = self.tuning.step, self.tuning.shift
        first = math.floor(start * step - self._margin)
        samples = self._read(first, math.ceil((stop - 1) * step + self._margin) + 1)
        if conjugate:
            samples = samples.conj()
        if shift:
            samples = shift_carrier(samples, -shift / step, 1, first)
        return samples if step == 1 else resample(samples, start * step - first, step, stop - start)

    def dc_tone(self, start: int, stop: int) -> Complex:
        """What a DC of 1 in the recording becomes, over the same samples as `span`."""
        is_kept = self.tuning.step == 1 or abs(self.tuning.shift) < PASSBAND
        return shift_carrier(np.full(stop - start, float(is_kept)), -self.tuning.shift, 1, start)

    def _read(self, start: int, stop: int) -> Complex:
        """Samples of the recording, and zeros outside it."""
        buffer, low, high = self._buffer, max(start, 0), min(stop, self._recorded)
        while buffer.stop < high:
            buffer.forget(min(self._oldest, buffer.stop))
            buffer.append(next(self._chunks) - self.tuning.dc)
        samples = np.zeros(stop - start, complex)
        if low < high:
            samples[low - start : high - start] = buffer.span(low, high)
        return samples
