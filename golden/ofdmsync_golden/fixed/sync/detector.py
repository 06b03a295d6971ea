"""The bit-true detector: DC blocker, phase sectors, lag correlation and peak picking."""

from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.sync.detector import BLOCKER_FRACTION, COSINES, SINES, DetectorConfig
from ofdmsync_golden.fixed.parts.multiplier import Pair

_NO_TERM = 16
"""Stands for a product from before the recording, which adds nothing."""
_COSINES, _SINES = np.array((*COSINES, 0)), np.array((*SINES, 0))
_TRACKER = np.dtype(
    [(name, np.int64) for name in ("metric", "size", "i", "q", "due", "hot", "lag")]
)


class Peaks(NamedTuple):
    """Where repeated fields seem to end, and the lag correlation there."""

    sample: Ints
    correlation: Pair


@jitable
def rough_magnitude(i: Any, q: Any) -> Any:
    """The larger part plus 3/8 of the smaller: from 3% under to 7% over the true length."""
    a, b = i ^ (i >> 63), q ^ (q >> 63)
    small = np.minimum(a, b)
    return np.maximum(a, b) + (small >> 2) + (small >> 3)


class Detector:
    """The detector within one recording."""

    def __init__(self, plan: DetectorConfig) -> None:
        self._plan, self._seen = plan, 0
        self._samples = Pair(*np.zeros((2, 1 << plan.blocker_shift), np.int32))
        self._sectors: Ints = np.zeros(plan.period, np.uint8)
        self._turns: Ints = np.full(2 * plan.window, _NO_TERM, np.uint8)
        self._tracker = np.zeros(1, _TRACKER)
        self._tracker["hot"] = -plan.delay - 1

    @property
    def settled(self) -> int:
        """Every peak before this sample has been given."""
        return self._seen - int(self._tracker["lag"][0])

    def push(self, samples: Pair) -> tuple[Ints, Peaks]:
        """The sector of each sample, and the peaks that these samples confirm."""
        plan, count = self._plan, len(samples.i)
        recent = Pair(*map(np.concatenate, zip(self._samples, samples, strict=True)))
        blocked = recent.map(_block_dc, plan.blocker_shift)
        sectors = np.concatenate([self._sectors, _sectors(*blocked)])
        turns = np.concatenate([self._turns, (sectors[plan.period :] - sectors[:count]) & 15])
        self._samples = recent.at(slice(count, None))
        self._sectors, self._turns = sectors[count:], turns[count:]
        limits = (plan.window, plan.hold, plan.first_peak, plan.threshold_code)
        found = _pick(*_correlate(turns, plan.window), self._tracker, self._seen, *limits)
        self._seen += count
        return sectors[plan.period :], Peaks(found[:, 0], Pair(found[:, 1], found[:, 2]))


@compiled
def _block_dc(part: Ints, shift: int) -> Ints:
    """Each code after the first 2**shift, less the moving mean; a code n stands for n + 1/2."""
    length = 1 << shift
    blocked, total = np.empty(len(part) - length, np.int32), part[:length].sum()
    new = part[length:]
    for n in range(len(blocked)):
        total += new[n] - part[n]
        blocked[n] = (new[n] << BLOCKER_FRACTION) + ~(total >> (shift - BLOCKER_FRACTION))
    return blocked


@compiled
def _sectors(i: Ints, q: Ints) -> Ints:
    sectors = np.empty(len(i), np.uint8)
    for n in range(len(i)):
        left, below = i[n] >> 31, q[n] >> 31
        a, b = i[n] ^ left, q[n] ^ below
        within = np.int64(2 * b >= a) + np.int64(b > a) + np.int64(b > 2 * a)
        sectors[n] = within ^ (left & 7) ^ (below & 15)
    return sectors


@compiled
def _correlate(turns: Ints, window: int) -> tuple[Ints, Ints, Ints]:
    """The parts and the size of the moving sums that end at each of `turns[window:]`."""
    count = len(turns) - window
    i, q, size = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    total_i, total_q = _COSINES[turns[:window]].sum(), _SINES[turns[:window]].sum()
    new = turns[window:]
    for n in range(count):
        total_i += _COSINES[new[n]] - _COSINES[turns[n]]
        total_q += _SINES[new[n]] - _SINES[turns[n]]
        i[n], q[n] = total_i, total_q
    for n in range(count):
        size[n] = rough_magnitude(i[n], q[n])
    return i, q, size


@compiled
def _pick(
    i: Ints,
    q: Ints,
    size: Ints,
    tracker: Any,
    seen: int,
    window: int,
    hold: int,
    first_peak: int,
    threshold: int,
) -> Ints:
    """Rows of (peak, i, q). `size[window]` is that of sample `seen`; a `metric` of 0 is no peak."""
    best, later, delay = tracker[0], size[window:], window + hold
    found, count = np.empty((len(later) // hold + 1, 3), np.int64), 0
    for n in range(len(later)):
        now, before, after = seen + n, size[n], later[n]
        if after > threshold:
            best.hot = now
        elif best.hot < now - delay:
            continue
        best.lag = min(best.lag + 1, delay) if best.hot > now - delay else 0
        metric = before - after
        eligible = before > threshold and metric > threshold >> 1 and now - window >= first_peak
        if best.metric and after > threshold and 2 * after > best.size:
            best.metric = 0
        elif eligible and metric > best.metric:
            best.metric, best.size, best.i, best.q = metric, before, i[n], q[n]
            best.due = now + hold
        elif best.metric and now == best.due:
            found[count] = now - delay, best.i, best.q
            best.metric, count = 0, count + 1
    return found[:count]
