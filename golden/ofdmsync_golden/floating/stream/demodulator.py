"""From a stream of samples to one symbol's carriers: DC, offset, resampling and the FFT."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.link.resampling import HALF_WIDTH, resample


class SampleBuffer:
    """A stream's samples by their index in it. Chunks are taken only as they are needed."""

    def __init__(self, chunks: Iterable[Complex]) -> None:
        self._chunks = iter(chunks)
        self._first, self._samples = 0, np.zeros(0, complex)

    def reaches(self, stop: float) -> bool:
        """Whether the stream has samples up to `stop`."""
        parts, end = [self._samples], self._first + len(self._samples)
        while end < stop and (chunk := next(self._chunks, None)) is not None:
            parts.append(chunk)
            end += len(chunk)
        if len(parts) > 1:
            self._samples = np.concatenate(parts)
        return end >= stop

    def read(self, start: int, stop: int) -> tuple[int, Complex]:
        """Those of these samples that there are, after the index of the first."""
        self.reaches(stop)
        start = max(start, self._first)
        return start, self._samples[start - self._first : max(stop - self._first, 0)]

    def release(self, before: int) -> None:
        count = min(max(before - self._first, 0), len(self._samples))
        self._first, self._samples = self._first + count, self._samples[count:]


@dataclass(frozen=True)
class Synchronisation:
    """All that the demodulator must know of one symbol."""

    sample: float
    """Where its prefix ends, on a path of delay 0."""
    place: int
    cfo: float
    """In spacings."""
    early: float
    """How many samples before `sample` the FFT's window starts."""
    dc: complex
    sfo: float = 0.0
    """In ppm."""
    phase: float = 0.0
    """The carrier's phase at `sample`, in turns."""

    @property
    def step(self) -> float:
        """The stream's samples in one of the transmitter's."""
        return 1 / (1 + 1e-6 * self.sfo)

    @property
    def window_start(self) -> float:
        return self.sample - self.early * self.step

    def advanced(self, frame: PilotFrame) -> Self:
        """That of the next symbol."""
        elapsed = frame.spacing(self.place) * self.step
        return replace(
            self,
            sample=self.sample + elapsed,
            place=(self.place + 1) % frame.length,
            phase=(self.phase + self.cfo * elapsed / frame.link.fft_size) % 1,
        )


def demodulate(frame: PilotFrame, buffer: SampleBuffer, sync: Synchronisation) -> Complex | None:
    """The symbol's active carriers, or None if the stream ends before its window does.

    The window's place is taken out of their phases, so moving it does not change the channel.
    """
    size, start = frame.link.fft_size, sync.window_start
    stop = start + size * sync.step
    if not buffer.reaches(stop - 1):
        return None
    first, samples = buffer.read(int(start) - HALF_WIDTH, int(stop) + HALF_WIDTH + 1)
    turns = sync.phase + sync.cfo / size * (first - sync.sample + np.arange(len(samples)))
    corrected = (samples - sync.dc) * np.exp(-2j * np.pi * turns)
    bins = np.fft.fft(resample(corrected, start - first, sync.step, size), norm="ortho")
    return bins[frame.carriers] * np.exp(2j * np.pi * frame.carriers * sync.early / size)
