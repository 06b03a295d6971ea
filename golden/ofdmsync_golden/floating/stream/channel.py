"""Each antenna's channel from its pilots: linear in time, then a Wiener filter in frequency."""

from collections import deque

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.acquisition import Acquisition
from ofdmsync_golden.floating.stream.frequency_filter import DelayProfile, FrequencyFilter
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.running_mean import RunningMean

_MEMORY = 64
"""Of the delay profile and the noise level, in symbols with pilots."""
_INTERPOLATED_NOISE = 0.7
"""What linear interpolation leaves of the pilots' noise, on average."""
_LONG_AGO = 1e9
_NOTCH = 0.03
"""How far the removal of DC reaches, in spacings."""


class TimeInterpolator:
    """Fills in each pilot carrier between its pilots, and holds the last if no next one is near.

    Pilots are the channel [antenna, carrier], and zero where there is none.
    """

    def __init__(self, initial: Complex, look_ahead: int) -> None:
        self._last, self._age = initial, np.full(initial.shape, _LONG_AGO)
        self._ahead: deque[Complex] = deque()
        self._look_ahead = look_ahead

    def push(self, pilots: Complex) -> Complex | None:
        """The channel `look_ahead` symbols before these pilots."""
        self._ahead.append(pilots)
        if len(self._ahead) <= self._look_ahead:
            return None
        now = self._ahead.popleft()
        self._last = np.where(now != 0, now, self._last)
        self._age = np.where(now != 0, 0, self._age + 1)
        following, wait = self._last, np.ones(now.shape)
        for symbols, later in reversed(list(enumerate(self._ahead, 1))):
            following = np.where(later != 0, later, following)
            wait[later != 0] = symbols
        return np.asarray(self._last + (following - self._last) * self._age / (self._age + wait))


class ChannelTracker:
    """Learns the delay profile and the noise level from the pilots, and filters by them."""

    def __init__(self, frame: PilotFrame, found: Acquisition) -> None:
        """It starts with what the acquisition's block shows."""
        self._frame, block, spoilt = frame, found.pilots, _steady_at_dc(frame, found.sync.cfo)
        self._filters = [FrequencyFilter(frame, n, spoilt) for n in range(block.shape[1])]
        self._profile = RunningMean(_MEMORY)
        power = np.mean(abs(block[block != 0]) ** 2)
        self._noise = RunningMean(_MEMORY, (1 - found.coherence) * power)
        self._recent: deque[Complex] = deque(maxlen=2 * frame.revisit + 1)
        self.first = np.take_along_axis(block, np.argmax(block != 0, axis=0)[None], axis=0)[0]
        """The first pilot of each carrier."""
        self._restart()
        for pilots in (*block, *np.zeros_like(block[: frame.revisit - 1])):
            self._interpolate(pilots, present=True)
        self._restart()

    def _restart(self) -> None:
        self._in_time = TimeInterpolator(self.first, self._frame.revisit - 1)
        self._recent.clear()

    def push(self, pilots: Complex, present: bool) -> Complex | None:
        """The channel [antenna, carrier] of the symbol `revisit - 1` before that of `pilots`.

        Nothing is learnt from pilots that do not seem `present`, though they may only have faded.
        """
        interpolated = self._interpolate(pilots, present)
        return None if interpolated is None else self.filtered(interpolated)

    def filtered(self, pilots: Complex) -> Complex:
        return np.array([smooth(row) for smooth, row in zip(self._filters, pilots, strict=True)])

    def redesign(self, early: float) -> DelayProfile:
        """Fit the filters to the paths that a window `early` samples ahead sees."""
        noise = _INTERPOLATED_NOISE * self._noise.value
        paths = DelayProfile(self._frame, self._profile.value, noise, early)
        for each in self._filters:
            each.design(paths.correlation, noise)
        return paths

    def _interpolate(self, pilots: Complex, present: bool) -> Complex | None:
        self._recent.append(pilots * present)
        self._measure_noise()
        interpolated = self._in_time.push(pilots)
        if interpolated is not None and present and self._recent[-self._frame.revisit].any():
            rows = zip(self._filters, interpolated, strict=True)
            self._profile.add(np.mean([each.profile(row) for each, row in rows], axis=0))
        return interpolated

    def _measure_noise(self) -> None:
        """From the second difference of each carrier's pilots, which fading hardly reaches."""
        if len(self._recent) != self._recent.maxlen:
            return
        three = np.array(list(self._recent)[:: self._frame.revisit])
        three = three[:, three.all(axis=0)]
        if three.shape[1] > 1:
            aligned = three * np.exp(-1j * np.angle(three @ three[1].conj()))[:, None]
            self._noise.add(np.sum(abs([1, -2, 1] @ aligned) ** 2) / (6 * (three.shape[1] - 0.5)))


def _steady_at_dc(frame: PilotFrame, cfo: float) -> int | None:
    """The carrier on the radio's DC, if its pilots have a mean, which is removed with the DC."""
    carrier = -round(cfo)
    means = frame.pilots[..., frame.carriers == carrier].mean(axis=0)
    return carrier if abs(carrier + cfo) < _NOTCH and np.any(abs(means) > 0.1) else None
