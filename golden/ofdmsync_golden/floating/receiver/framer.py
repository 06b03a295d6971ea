"""The stage that cuts a burst's FFT windows, on each antenna that heard it."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.receiver.correct import correct, interpolator
from ofdmsync_golden.floating.receiver.estimate import window_offset
from ofdmsync_golden.floating.receiver.synchronise import Burst


class BurstCutError(Exception):
    """The next burst or the recording's end came before the symbol's end."""


class Framer:
    """Times count from the burst's first sample. `images` are removed, one for each antenna."""

    def __init__(self, burst: Burst, size: int, images: Sequence[complex]) -> None:
        self._burst, self._size, self._images = burst, size, images
        # First windows are placed by the strongest path alone, and show the others.
        self.place(np.zeros(1), np.ones(1))
        self.delay(0)

    def place(self, delays: Real, powers: Real) -> None:
        """Put the windows where these paths let in the least of other symbols."""
        self.offset = cache(partial(window_offset, delays, powers))
        """From a prefix's length to where the window begins, counted from the prefix's end."""

    def delay(self, fraction: float) -> None:
        """Read every window that much of a sample later."""
        self._fraction, self._taps = fraction, interpolator(fraction)

    def window(self, body: int, prefix: int, timing: float) -> tuple[Complex, float]:
        """What `correct` makes of a symbol on each antenna, and how long after `body` it begins."""
        preamble, samples, first = self._burst
        offset, reach = self.offset(prefix) + round(timing), len(self._taps) // 2
        if preamble.sample + body + offset + self._size > first + samples.shape[1]:
            raise BurstCutError
        times = body + offset + np.arange(-reach, self._size + reach)
        rows = samples.take(preamble.sample - first + times, axis=1, mode="clip")
        turns = preamble.cfo / self._size * times
        windows = [
            correct(rows[n], preamble.dc[n], self._images[n], turns, self._taps)
            for n in preamble.heard
        ]
        return np.array(windows), offset + self._fraction

    def training_bins(
        self,
        starts: Iterable[int],
        prefix: int,
        carriers: Ints,
        timing: float = 0,
        clean: Callable[[Complex], Complex] = np.asarray,
    ) -> Complex:
        """The mean over a training symbol's copies, as [antenna, carrier]."""
        windows, offsets = zip(*(self.window(x, prefix, timing) for x in starts), strict=True)
        means = [clean(copies).mean(axis=0) for copies in np.stack(windows, axis=1)[:, :, 0]]
        return np.fft.fft(means, norm="ortho")[:, carriers] / self.advance(offsets[0], carriers)

    def advance(self, samples: float, carriers: Ints) -> Complex:
        """What it does to each carrier that a window begins so many samples later."""
        return np.exp(2j * np.pi * samples / self._size * carriers)
