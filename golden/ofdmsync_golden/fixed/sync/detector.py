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
_PICKER_FIELDS = ("metric", "magnitude", "i", "q", "due", "resume", "last_above", "undecided")
_PICKER = np.dtype([(name, np.int64) for name in _PICKER_FIELDS])
"""The held peak (a `metric` of 0 is none) and the sample that will confirm it; the first sample
after the rest; the latest sample with |C| above the threshold; and how many of the latest samples
may still become a peak."""


class Peaks(NamedTuple):
    """The samples at which the metric peaks, and the lag correlation C there, as arrays [peak]."""

    sample: Ints
    correlation: Pair


class _Limits(NamedTuple):
    """The `DetectorConfig` values that peak picking needs, in a form that Numba takes."""

    window: int
    hold: int
    rest: int
    first_peak: int
    threshold: int


@jitable
def rough_magnitude(i: Any, q: Any) -> Any:
    """|i + jq| as max + 3/8 min of the two parts: from 3% under to 7% over."""
    abs_i, abs_q = i ^ (i >> 63), q ^ (q >> 63)
    small = np.minimum(abs_i, abs_q)
    return np.maximum(abs_i, abs_q) + (small >> 2) + (small >> 3)


class Detector:
    """The detector within one recording."""

    def __init__(self, c: DetectorConfig) -> None:
        self._config, self._count = c, 0
        self._samples = Pair(*np.zeros((2, 1 << c.blocker_shift), np.int32))
        self._sectors: Ints = np.zeros(c.period, np.uint8)
        self._phase_steps: Ints = np.full(2 * c.window, _NO_TERM, np.uint8)
        self._picker = np.zeros(1, _PICKER)
        self._picker["last_above"] = -c.delay - 1

    @property
    def decided_until(self) -> int:
        """Every peak before this sample has been returned."""
        return self._count - int(self._picker["undecided"][0])

    def push(self, samples: Pair) -> tuple[Ints, Peaks]:
        """The sector of each sample, and the peaks that these samples confirm."""
        c, count = self._config, len(samples.i)
        recent = Pair(*map(np.concatenate, zip(self._samples, samples, strict=True)))
        blocked = recent.map(_block_dc, c.blocker_shift)
        sectors = np.concatenate([self._sectors, _sectors(*blocked)])
        phase_steps = np.concatenate(
            [self._phase_steps, (sectors[c.period :] - sectors[:count]) & 15]
        )
        self._samples = recent.at(slice(count, None))
        self._sectors, self._phase_steps = sectors[count:], phase_steps[count:]
        limits = _Limits(c.window, c.hold, c.rest, c.first_peak, c.threshold_code)
        found = _pick_peaks(*_correlate(phase_steps, c.window), self._picker, self._count, limits)
        self._count += count
        return sectors[c.period :], Peaks(found[:, 0], Pair(found[:, 1], found[:, 2]))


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
    """Each phase as one of 16 sectors, whose edges in a quadrant have slopes of 1/2, 1 and 2."""
    sectors = np.empty(len(i), np.uint8)
    for n in range(len(i)):
        left, below = i[n] >> 31, q[n] >> 31
        abs_i, abs_q = i[n] ^ left, q[n] ^ below
        in_quadrant = (
            np.int64(2 * abs_q >= abs_i) + np.int64(abs_q > abs_i) + np.int64(abs_q > 2 * abs_i)
        )
        sectors[n] = in_quadrant ^ (left & 7) ^ (below & 15)
    return sectors


@compiled
def _correlate(phase_steps: Ints, window: int) -> tuple[Ints, Ints, Ints]:
    """I, Q and magnitude of the moving sums C that end at each of `phase_steps[window:]`."""
    count = len(phase_steps) - window
    i, q, magnitude = [np.empty(count, np.int32) for _ in range(3)]
    total_i, total_q = _COSINES[phase_steps[:window]].sum(), _SINES[phase_steps[:window]].sum()
    new = phase_steps[window:]
    for n in range(count):
        total_i += _COSINES[new[n]] - _COSINES[phase_steps[n]]
        total_q += _SINES[new[n]] - _SINES[phase_steps[n]]
        i[n], q[n] = total_i, total_q
    for n in range(count):
        magnitude[n] = rough_magnitude(i[n], q[n])
    return i, q, magnitude


@compiled
def _pick_peaks(
    i: Ints, q: Ints, magnitude: Ints, picker: Any, first: int, limits: _Limits
) -> Ints:
    """The confirmed peaks as rows of (sample, i, q). `magnitude[window]` is |C[first]|."""
    window, hold, rest, first_peak, threshold = limits
    state, later, delay = picker[0], magnitude[window:], window + hold
    found, count = np.empty((len(later) // hold + 1, 3), np.int64), 0
    for n in range(len(later)):
        now, before, after = first + n, magnitude[n], later[n]
        if after > threshold:
            state.last_above = now
        elif state.last_above < now - delay:
            continue
        state.undecided = min(state.undecided + 1, delay) if state.last_above > now - delay else 0
        metric = before - after
        eligible = before > threshold and metric > threshold >> 1 and now - window >= first_peak
        if state.metric and after > threshold and 2 * after > state.magnitude:
            state.metric = 0
        elif eligible and now >= state.resume and metric > state.metric:
            state.metric, state.magnitude, state.i, state.q = metric, before, i[n], q[n]
            state.due = now + hold
        elif state.metric and now == state.due:
            found[count] = now - delay, state.i, state.q
            state.metric, state.resume, count = 0, now + rest + 1, count + 1
    return found[:count]
