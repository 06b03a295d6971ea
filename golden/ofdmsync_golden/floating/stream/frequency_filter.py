"""The channel across frequency: its delay profile, and the Wiener filter that follows from it."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame

FILTER_TAPS = 32
_LEAST_NOISE = 1e-6
"""Of the channel's power. It keeps the filter's equations well conditioned."""
_PATH_THRESHOLD = 2.0
"""Times the noise's share of the profile."""


class FrequencyFilter:
    """Estimates each carrier from the nearest `FILTER_TAPS` carriers that have pilots."""

    def __init__(self, frame: PilotFrame, antenna: int, spoilt: int | None = None) -> None:
        """The pilots on the carrier `spoilt` are not used."""
        self._size = frame.link.fft_size
        self._columns = np.flatnonzero(frame.pilots[:, antenna].any(axis=0))
        self._pilots = frame.carriers[self._columns]
        span = np.ptp(self._pilots) + 2 * frame.comb
        taper = np.sin(np.pi * (self._pilots - self._pilots[0] + frame.comb) / span) ** 2
        self._taper = taper * np.sqrt(frame.comb / self._size / (taper @ taper))
        used = self._columns[self._pilots != spoilt]
        taps = min(FILTER_TAPS, len(used))
        first = np.searchsorted(used, range(len(frame.carriers))) - taps // 2
        self._inputs = used[np.clip(first, 0, len(used) - taps)[:, None] + np.arange(taps)]
        # Away from the band's edges, a regular comb needs only a few sets of weights.
        distances = frame.carriers[self._inputs] - frame.carriers[:, None]
        self._distances, self._pattern = np.unique(distances, axis=0, return_inverse=True)
        self._weights = np.zeros(self._inputs.shape, complex)

    def profile(self, pilots: Complex) -> Real:
        """The power at each delay, modulo the FFT's size, in the channel at `pilots` [carrier]."""
        bins = np.zeros(self._size, complex)
        bins[self._pilots] = pilots[self._columns] * self._taper
        return np.asarray(abs(np.fft.ifft(bins, norm="forward")) ** 2)

    def design(self, correlation: Complex, noise: float) -> None:
        """For a channel with this `correlation` [distance in carriers], and pilots in `noise`."""
        distances = self._distances
        auto = correlation[distances[:, :, None] - distances[:, None, :]]
        loaded = auto + np.eye(distances.shape[1]) * max(noise, _LEAST_NOISE * correlation[0].real)
        weights = np.linalg.solve(loaded, correlation[distances][..., None])
        self._weights = weights[self._pattern.ravel(), :, 0].conj()

    def __call__(self, pilots: Complex) -> Complex:
        return np.asarray(np.einsum("kt,kt->k", self._weights, pilots[self._inputs]))


class DelayProfile:
    """The paths in a measured profile: what stands above the noise, near the FFT's window.

    A comb of pilots shows each path again every `fft_size / comb` samples. The copy that counts is
    the one nearest to the middle of the delays that the window admits.
    """

    def __init__(self, frame: PilotFrame, measured: Real, noise: float, early: float) -> None:
        self._size, self._prefix = frame.link.fft_size, frame.link.prefix
        self._noise, span = noise, self._size // frame.comb
        self.delays = round(self._prefix / 2 - early) - span // 2 + np.arange(span)
        powers = measured[self.delays % self._size]
        floor = min(_PATH_THRESHOLD * noise / span, powers.max() / 2)
        self.powers = np.maximum(powers - floor, 0)

    @property
    def strongest(self) -> int:
        return int(self.delays[np.argmax(self.powers)])

    @property
    def correlation(self) -> Complex:
        """E[H(k + d) conj H(k)] for each distance d in carriers. A negative d indexes from the end.

        Paths lie anywhere between samples, so each delay's power is spread over one sample.
        """
        profile = np.zeros(self._size)
        profile[self.delays % self._size] = self.powers
        return np.asarray(
            np.tile(np.fft.fft(profile), 2) * np.sinc(2 * np.fft.fftfreq(2 * self._size))
        )

    @property
    def best_early(self) -> float:
        """The middle of the window's places at which the symbols interfere least."""
        padded = np.pad(self.powers, self._prefix)
        # For a window that starts at each delay: how far the paths lie before and after it.
        before = np.cumsum(np.cumsum(padded) - padded)
        after = np.cumsum(np.cumsum(padded[::-1]) - padded[::-1])[::-1]
        # A path that lies d samples outside the prefix leaks about 2 d / N of its power.
        leak = (before[: -self._prefix] + after[self._prefix :]) * 2 / self._size
        starts = self.delays[0] - self._prefix + np.arange(len(leak))
        harmless = 0.01 * max(self._noise, _LEAST_NOISE * self.powers.sum())
        good = starts[leak <= 1.1 * leak.min() + harmless]
        return -float(good[0] + good[-1]) / 2
