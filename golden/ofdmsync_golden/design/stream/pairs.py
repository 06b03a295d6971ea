"""The pairs of pilots by which the integer offset and the place in the frame are found.

Two pilots a few carriers apart in one symbol see nearly the same channel, so the angle between
them is known but for one constant, whatever the timing, the phase and the sampling offset.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.design.stream.frame import FramePilots

_FEWEST_TO_JUDGE = 16
_CHIRP_LIKENESS = 0.9


class PilotPairs(NamedTuple):
    """Arrays over the pairs, sorted by place."""

    place: Ints
    low: Ints
    high: Ints
    """The carriers."""
    ratio: Complex
    """The upper pilot over the lower, at unit magnitude."""

    def thinned(self, most: int) -> "PilotPairs":
        count = len(self.place)
        kept = np.arange(min(count, most)) * count // max(min(count, most), 1)
        return PilotPairs(*(each[kept] for each in self))


def usual_spacing(pilots: FramePilots) -> int:
    """The commonest distance from a pilot to the next of its antenna in its symbol; 0 if none."""
    order = np.lexsort((pilots.index, pilots.antenna, pilots.place))
    alike = (np.diff(pilots.place[order]) == 0) & (np.diff(pilots.antenna[order]) == 0)
    return int(np.bincount(np.diff(pilots.index[order])[alike], minlength=1).argmax())


def pilot_pairs(pilots: FramePilots, spacing: int) -> PilotPairs:
    """All that lie `spacing` apart, but those of symbols that hold a chirp."""
    numbers = np.full((pilots.frame, len(pilots.band) + spacing), -1)
    numbers[pilots.place, pilots.index] = np.arange(len(pilots))
    above = numbers[pilots.place, pilots.index + spacing]
    low = np.flatnonzero((above >= 0) & (pilots.antenna[above] == pilots.antenna))
    high, place = above[low], pilots.place[low]
    ratio = np.exp(1j * np.angle(pilots.value[high] / pilots.value[low]))
    chirps = [each for each in np.unique(place) if _is_chirp(ratio[place == each])]
    kept = ~np.isin(place, chirps)
    low, high = pilots.carrier[low], pilots.carrier[high]
    return PilotPairs(place[kept], low[kept], high[kept], ratio[kept])


def _is_chirp(ratios: Complex) -> bool:
    """A Zadoff-Chu sequence looks the same when it is shifted, but for a turn of every ratio."""
    steps = ratios[1:] * ratios[:-1].conj()
    turns = abs(ratios.mean()) < _CHIRP_LIKENESS
    return len(steps) >= _FEWEST_TO_JUDGE and turns and abs(steps.mean()) > _CHIRP_LIKENESS


def worst_sidelobe(pairs: PilotPairs, frame: int, size: int, max_shift: int) -> float:
    """The most of the true score that a wrong offset or place gets, on a flat channel."""
    grid = np.zeros((frame, size), complex)
    grid[pairs.place, pairs.low] = pairs.ratio
    scores = abs(np.fft.ifft2(abs(np.fft.fft2(grid)) ** 2)) / len(pairs.place)
    scores[0, 0] = 0
    return float(scores[:, np.arange(-2 * max_shift, 2 * max_shift + 1) % size].max())
