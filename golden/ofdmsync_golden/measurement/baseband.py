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


@dataclass(frozen=True)
class Tuning:
    step: float = 1.0
    """The recording's rate over the link's."""
    shift: float = 0.0
    """The signal's frequency from the radio's centre, in turns for each sample of the link."""
    dc: complex = 0
    """Subtracted first, since the shift would turn it into a tone."""


class Baseband:
    """Reads a recording once, forwards. Indices count the link's samples.

    `length` counts the recording's. A stream's is 0, and then only `chunks` can read it.
    """

    def __init__(self, chunks: Iterable[Complex], length: int, tuning: Tuning) -> None:
        self.tuning = tuning
        self._chunks, self._recorded = iter(chunks), length
        self._buffer = SampleBuffer(complex)
        self._margin = 0 if tuning.step == 1 else HALF_WIDTH * max(tuning.step, 1)
        self._oldest = 0

    @property
    def length(self) -> int:
        return self._covered(self._recorded)

    def chunks(self) -> Iterator[Complex]:
        """What each chunk of the recording completes, which may be nothing, and then the rest."""
        start, reach = 0, math.ceil(self._margin) + bool(self._margin)
        for chunk in self._chunks:
            self._append(chunk)
            self._recorded = self._buffer.stop
            stop = max(self._covered(self._recorded - reach), start)
            yield self.span(start, stop) if stop > start else chunk[:0]
            self.release(start := stop)
        if self.length > start:
            yield self.span(start, self.length)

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

    def _covered(self, recorded: int) -> int:
        """The link's samples that lie within so many of the recording's."""
        return math.floor((recorded - 1) / self.tuning.step) + 1

    def _append(self, chunk: Complex) -> None:
        self._buffer.forget(min(self._oldest, self._buffer.stop))
        self._buffer.append(chunk - self.tuning.dc)

    def _read(self, start: int, stop: int) -> Complex:
        """Samples of the recording, and zeros outside it."""
        buffer, low, high = self._buffer, max(start, 0), min(stop, self._recorded)
        while buffer.stop < high:
            self._append(next(self._chunks))
        samples = np.zeros(stop - start, complex)
        if low < high:
            samples[low - start : high - start] = buffer.span(low, high)
        return samples
