"""The bit-true detector: DC blocker, phase sectors, lag correlation and peak picking."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.sync.detector import (
    AGREEMENT_LIMIT,
    AGREEMENT_SHIFT,
    BLOCKER_FRACTION,
    COSINES,
    SINES,
    DetectorConfig,
)
from ofdmsync_golden.fixed.parts.multiplier import Pair

_NO_TERM = 16
"""Stands for a product from before the recording, which adds nothing."""
_COSINES, _SINES = np.array((*COSINES, 0)), np.array((*SINES, 0))
_HELD_FIELDS = "metric", "magnitude", "i", "q", "jammed"
_PICKER_FIELDS = *_HELD_FIELDS, "due", "resume", "close_until", "last_above", "undecided"
_PICKER = np.dtype([(name, np.int64) for name in _PICKER_FIELDS])
"""The held peak (a `metric` of 0 is none) and the sample that will confirm it; the first sample
after the rest, and after the holdoff; the latest sample with |C| above the threshold; and how many
of the latest samples may still become a peak."""


class Peaks(NamedTuple):
    """The samples at which the metric peaks, and the lag correlation C there, as arrays [peak]."""

    sample: Ints
    correlation: Pair
    jammed: Ints
    """A bit for each antenna whose repetition does not stop there."""
    is_close: Flags


class _Evidence(NamedTuple):
    """For each sample that may be a peak: C and |C| there, and what comes a window later."""

    i: Ints
    q: Ints
    before: Ints
    after: Ints
    least_after: Ints
    """Of any antenna."""
    is_above: Flags
    """Whether the later sample may become a peak."""
    is_strong: Flags
    """Whether `before` passes its threshold."""
    jammed: Ints


class _Limits(NamedTuple):
    """The `DetectorConfig` values that peak picking needs, in a form that Numba takes."""

    window: int
    hold: int
    rest: int
    holdoff: int
    first_peak: int
    threshold: int
    agreed_threshold: int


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
        self._correlators = [_Correlator(c) for _ in range(c.antennas)]
        self._agreements = np.zeros((c.antennas, c.antennas), np.int64)
        self._picker = np.zeros(1, _PICKER)
        self._picker["last_above"] = -c.delay - 1

    @property
    def decided_until(self) -> int:
        """Every peak before this sample has been returned."""
        return self._count - int(self._picker["undecided"][0])

    def push(self, antennas: Sequence[Pair]) -> tuple[Sequence[Ints], Peaks]:
        """Each antenna's sector of each sample, and the peaks that these samples confirm."""
        c = self._config
        pushed = map(_Correlator.push, self._correlators, antennas)
        sectors, steps, sums = zip(*pushed, strict=True)
        limits = _Limits(
            c.window, c.hold, c.rest, c.holdoff, c.first_peak, c.threshold_code, c.agreed_code
        )
        if c.antennas == 1:
            (i, q, magnitude), none = sums[0], np.zeros(len(sectors[0]), np.int32)
            after, is_strong = magnitude[c.window :], magnitude > c.threshold_code
            evidence = _Evidence(
                i, q, magnitude, after, after, is_strong[c.window :], is_strong, none
            )
        else:
            evidence = _joint_evidence(
                np.array(sums), _agree(np.array(steps), self._agreements), limits
            )
        found = _pick_peaks(evidence, self._picker, self._count, limits)
        self._count += len(sectors[0])
        sample, i, q, jammed, is_close = found.T
        return sectors, Peaks(sample, Pair(i, q), jammed, is_close == 1)


class _Correlator:
    """The lag correlation of one antenna."""

    def __init__(self, c: DetectorConfig) -> None:
        self._config = c
        self._samples = Pair(*np.zeros((2, 1 << c.blocker_shift), np.int32))
        self._sectors: Ints = np.zeros(c.period, np.uint8)
        self._phase_steps: Ints = np.full(2 * c.window, _NO_TERM, np.uint8)

    def push(self, samples: Pair) -> tuple[Ints, Ints, tuple[Ints, Ints, Ints]]:
        """Each sample's sector and phase step; and I, Q and |C|, from a window before them on."""
        c, count = self._config, len(samples.i)
        recent = Pair(*map(np.concatenate, zip(self._samples, samples, strict=True)))
        blocked = recent.map(_block_dc, c.blocker_shift)
        sectors = np.concatenate([self._sectors, _sectors(*blocked)])
        phase_steps = np.concatenate(
            [self._phase_steps, (sectors[c.period :] - sectors[:count]) & 15]
        )
        self._samples = recent.at(slice(count, None))
        self._sectors, self._phase_steps = sectors[count:], phase_steps[count:]
        return sectors[c.period :], phase_steps[2 * c.window :], _correlate(phase_steps, c.window)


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
def _agree(steps: Ints, agreements: Ints) -> Flags:
    """For each sample of `steps` [antenna, sample]. It renews the leaky sum of each pair."""
    agree = np.zeros(steps.shape[1], np.bool_)
    for a in range(len(steps)):
        for b in range(a):
            total = agreements[a, b]
            for n in range(len(agree)):
                total += _COSINES[(steps[a, n] - steps[b, n]) & 15] - (total >> AGREEMENT_SHIFT)
                agree[n] |= total >= AGREEMENT_LIMIT
            agreements[a, b] = total
    return agree


@compiled
def _joint_evidence(sums: Ints, agree: Flags, limits: _Limits) -> _Evidence:
    """From C as [antenna, (i, q, magnitude), sample]."""
    count, threshold = sums.shape[2] - limits.window, limits.threshold
    i, q, before, after, least_after, jammed = np.zeros((6, count), np.int32)
    is_above, is_strong = np.zeros((2, count), np.bool_)
    for n in range(count):
        strongest, least_after[n] = -1, sums[0, 2, n + limits.window]
        for antenna in range(len(sums)):
            earlier, later = sums[antenna, 2, n], sums[antenna, 2, n + limits.window]
            repeats = later > threshold and 2 * later > earlier
            counts = earlier > threshold >> 1 and not repeats
            before[n] = rough_magnitude(before[n], earlier * counts)
            after[n] = rough_magnitude(after[n], later * counts)
            least_after[n] = min(least_after[n], later)
            is_above[n] |= later > threshold >> 1
            jammed[n] |= repeats << antenna
            if earlier * counts > strongest:
                strongest, i[n], q[n] = earlier * counts, sums[antenna, 0, n], sums[antenna, 1, n]
        is_strong[n] = before[n] > (limits.agreed_threshold if agree[n] else threshold)
    return _Evidence(i, q, before, after, least_after, is_above, is_strong, jammed)


@compiled
def _pick_peaks(seen: _Evidence, picker: Any, first: int, limits: _Limits) -> Ints:
    """The confirmed peaks as rows of `Peaks`' fields. `seen.after[0]` is |C[first]|."""
    window, hold, rest, holdoff, first_peak, threshold, _ = limits
    state, delay = picker[0], window + hold
    found, count = np.empty((len(seen.after) // hold + 1, 5), np.int64), 0
    for n in range(len(seen.after)):
        now = first + n
        if seen.is_above[n]:
            state.last_above = now
        elif state.last_above < now - delay:
            continue
        state.undecided = min(state.undecided + 1, delay) if state.last_above > now - delay else 0
        before, least_after = seen.before[n], seen.least_after[n]
        metric = before - seen.after[n]
        eligible = seen.is_strong[n] and metric > threshold >> 1 and now - window >= first_peak
        if state.metric and least_after > threshold and 2 * least_after > state.magnitude:
            state.metric = 0
        elif eligible and now >= state.resume and metric > state.metric:
            state.metric, state.magnitude, state.i, state.q = metric, before, seen.i[n], seen.q[n]
            state.jammed, state.due = seen.jammed[n], now + hold
        elif state.metric and now == state.due:
            found[count] = now - delay, state.i, state.q, state.jammed, int(now < state.close_until)
            state.close_until = now + holdoff + 1
            state.metric, state.resume, count = 0, now + rest + 1, count + 1
    return found[:count]
