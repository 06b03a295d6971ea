"""From a stream of samples to one symbol's carriers: DC, offset, resampling and the FFT."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.link.resampling import HALF_WIDTH, resample
from ofdmsync_golden.sample_buffer import SampleBuffer


class SampleSource:
    """A stream's samples by their index in it. Chunks are taken only as they are needed."""

    def __init__(self, chunks: Iterable[Complex]) -> None:
        self._chunks, self._buffer = iter(chunks), SampleBuffer(complex)
        self._oldest = 0

    def reaches(self, stop: float) -> bool:
        """Whether the stream has samples up to `stop`."""
        while self._buffer.stop < stop and (chunk := next(self._chunks, None)) is not None:
            self._buffer.append(chunk)
            self.release(self._oldest)
        return self._buffer.stop >= stop

    def read(self, start: int, stop: int) -> tuple[int, Complex]:
        """The index of the first of these samples that it has, and all those that it has."""
        self.reaches(stop)
        start = max(start, self._buffer.start)
        return start, self._buffer.span(start, min(stop, self._buffer.stop))

    def release(self, before: int) -> None:
        self._oldest = before
        self._buffer.forget(min(before, self._buffer.stop))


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
    dc: complex = 0j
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


def demodulate(frame: PilotFrame, source: SampleSource, sync: Synchronisation) -> Complex | None:
    """The symbol's active carriers, or None if the stream ends before its window does.

    The window's place is taken out of their phases, so moving it does not change the channel.
    """
    size = frame.link.fft_size
    if not source.reaches(sync.window_start + size * sync.step - 1):
        return None
    bins = np.fft.fft(aligned_samples(frame, source, sync, size), norm="ortho")
    return bins[frame.carriers] * np.exp(2j * np.pi * frame.carriers * sync.early / size)


def aligned_samples(
    frame: PilotFrame, source: SampleSource, sync: Synchronisation, count: int
) -> Complex:
    """So many from `sync.window_start` on, at the transmitter's rate, without DC and offset."""
    size, start = frame.link.fft_size, sync.window_start
    stop = start + count * sync.step
    first, samples = source.read(int(start) - HALF_WIDTH, int(stop) + HALF_WIDTH + 1)
    turns = sync.phase + sync.cfo / size * (first - sync.sample + np.arange(len(samples)))
    corrected = (samples - sync.dc) * np.exp(-2j * np.pi * turns)
    return resample(corrected, start - first, sync.step, count)
