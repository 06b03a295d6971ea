"""Acquisition in floating point: detection, timing, DC, level and offset of bursts in a stream."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.dc import JUMP_BITS, MEMORY_BITS, DcConfig
from ofdmsync_golden.config.sync.detector import DetectorConfig, unit_phasors
from ofdmsync_golden.config.sync.fine_cfo import FineCfoConfig
from ofdmsync_golden.config.sync.level import BURST_LEVEL
from ofdmsync_golden.config.sync.template import Template
from ofdmsync_golden.config.sync.timing_search import FAINT_DB, SIDE_LOBE_BITS, FirstPathConfig
from ofdmsync_golden.floating.cfo.moose import lag_correlation
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.sample_buffer import BlockSplitter, SampleBuffer

Detection = dict[str, Any]

LONGEST_BURST = 1 << 20
"""Where a burst is cut if `burst_samples` sets no limit, so that memory stays bounded."""
_PIECE = 1 << 16
_LEAST_NOISE = 1e-12
_MOST_DC = 0.4


def acquire_bursts(config: AcquireConfig, chunks: Iterable[Complex]) -> Iterator[Detection]:
    """The bursts of one recording, which comes as 1-D chunks with full scale 1.

    The model is x[n] = dc + exp(j 2π cfo n / fft_size) (h * s)[n] + noise, where s starts with the
    preamble of `config.link`. The lag correlation of Schmidl and Cox (1997), on phases alone,
    detects the repeated field and gives a coarse offset; a matched filter finds the known symbol,
    at each offset up to `max_cfo` that the field cannot tell from that one; the estimator of Moose
    (1994) refines the offset.

    Each detection is a dict: `sample` (the known symbol's first), `cfo` (the total, in subcarrier
    spacings), `level` (rms), `dc_i`, `dc_q`, `match` (out of 1), `snr_db`, `status`, and `burst`:
    the samples from `config.advance` before the known symbol, at an rms of 1/8, without DC and, if
    `config.derotate`, without offset. A burst ends at the next one, at the recording's end, or
    after `config.burst_samples` (or else 2**20).
    """
    longest = config.burst_samples or LONGEST_BURST
    samples, phasors = SampleBuffer(complex), SampleBuffer(complex)
    detector, slow = _Detector(config.detector), _DcTracker(config.mean)
    waiting: Detection | None = None

    def finished(found: Detection, stop: int) -> Detection:
        start = found["sample"] - config.advance
        centred = samples.span(start, min(stop, start + longest)) - _dc_of(found)
        if config.derotate:
            centred = shift_carrier(centred, -found["cfo"], config.link.fft_size)
        return found | {"burst": centred * (BURST_LEVEL / found["level"])}

    for piece in _pieces(chunks):
        samples.append(piece)
        if not config.mean.from_preamble:
            slow.push(piece)
        for peak, correlation in detector.push(piece, phasors):
            slow_dc = slow.after(peak + config.detector.delay + 1)
            if found := _examine(config, samples, phasors, peak, correlation, slow_dc):
                if waiting:
                    yield finished(waiting, found["sample"] - config.advance)
                waiting = found
        settled = samples.stop - config.detector.delay + config.lead
        if waiting and waiting["sample"] - config.advance + longest <= settled:
            yield finished(waiting, settled)
            waiting = None
        oldest = settled - config.reach_back
        phasors.forget(oldest)
        samples.forget(min(oldest, waiting["sample"] - config.advance) if waiting else oldest)
    if waiting:
        yield finished(waiting, samples.stop)


def acquire_cfo_bound(config: AcquireConfig, snr_db: ArrayLike) -> Real:
    """The Cramér-Rao bound on the variance of `cfo`, in squared subcarrier spacings.

    It is that of the two blocks that the fine estimate compares, taken as an unknown waveform sent
    twice in white noise (Moose, 1994). `snr_db` is their power over that of the noise.
    """
    plan, noise = config.offset, 10 ** (-np.asarray(snr_db) / 10)
    return (plan.fft_size / (2 * np.pi * plan.lag)) ** 2 * noise / plan.count


def _pieces(chunks: Iterable[Complex]) -> Iterator[Complex]:
    for chunk in chunks:
        for start in range(0, len(chunk), _PIECE):
            yield np.asarray(chunk[start : start + _PIECE], complex)


def _dc_of(found: Detection) -> complex:
    return complex(found["dc_i"], found["dc_q"])


def _examine(
    config: AcquireConfig,
    samples: SampleBuffer,
    phasors: SampleBuffer,
    peak: int,
    correlation: complex,
    slow_dc: complex,
) -> Detection | None:
    """The estimates at one peak of the detector, unless a later test rejects it."""
    search = config.search
    angle = _wrapped(np.angle(correlation) / (2 * np.pi) - search.turn)
    offsets = (angle + np.arange(-search.aliases, search.aliases + 1)) / search.period
    first = peak + search.first_lag
    matches = np.array([_matches(search.template, phasors, first, search.lags, f) for f in offsets])
    if matches.max() <= search.threshold:
        return None
    best, lag = divmod(int(matches.argmax()), search.lags)
    coarse = offsets[best]
    if path := search.first_path:
        lag = _first_path(path, _matches(path.template, phasors, first, search.lags, coarse), lag)
    sample = first + lag
    dc = _preamble_dc(config.mean, samples, sample) if config.mean.from_preamble else slow_dc
    cfo, level, coherence = _fine_cfo(config.offset, samples, sample, dc, coarse)
    if coherence <= config.offset.coherence:
        return None
    snr_db = float(10 * np.log10(coherence / max(1 - coherence, _LEAST_NOISE)))
    if snr_db < FAINT_DB and matches.max() <= search.faint_threshold:
        return None
    estimates = {"cfo": cfo, "level": level, "dc_i": dc.real, "dc_q": dc.imag}
    quality = {"match": float(matches.max()), "snr_db": snr_db, "status": Status.OK}
    return {"sample": sample, **estimates, **quality}


def _wrapped(turns: Any) -> float:
    return float((turns + 0.5) % 1 - 0.5)


def _matches(
    template: Template, phasors: SampleBuffer, first: int, lags: int, coarse: float
) -> Real:
    """The match at each lag from sample `first` on, with `coarse` turns a sample taken out."""
    received = phasors.span(first + template.start, first + template.stop + lags - 1)
    sums = np.correlate(shift_carrier(received, -coarse, 1), template.values, "valid")
    return np.abs(sums) / np.abs(template.values).sum()


def _first_path(plan: FirstPathConfig, matches: Real, strongest: int) -> int:
    falling = (1 - 2.0**-plan.decay_shift) ** np.arange(len(matches)) / 2**SIDE_LOBE_BITS
    for lag in range(max(strongest - plan.span, 0), strongest):
        match, later = matches[lag], matches[lag + 1 :]
        side_lobes = np.max(later * falling[: len(later)])
        if match > max(later[0], plan.floor, plan.share * later.max(), side_lobes + plan.margin):
            return lag
    return strongest


def _preamble_dc(plan: DcConfig, samples: SampleBuffer, sample: int) -> complex:
    rising = np.arange(plan.length)
    window = samples.span(sample + plan.start, sample + plan.start + plan.length)
    return complex(np.average(window, weights=np.minimum(rising, plan.length - rising)))


def _fine_cfo(
    plan: FineCfoConfig, samples: SampleBuffer, sample: int, dc: complex, coarse: float
) -> tuple[float, float, float]:
    """The total offset, the level, and the share of the power that repeats at the fine lag."""
    start = sample + plan.start
    centred = samples.span(start, start + plan.lag + plan.count) - dc
    correlation = lag_correlation(centred, plan.lag, plan.count)
    energy = np.sum(np.abs([centred[: plan.count], centred[plan.lag :]]) ** 2) / 2
    predicted = coarse * plan.lag
    turns = predicted + _wrapped(np.angle(correlation) / (2 * np.pi) - plan.turn - predicted)
    mostly_dc = plan.checks_dc and abs(centred.mean()) ** 2 > _MOST_DC * energy / plan.count
    coherence = float(abs(correlation) / energy) if energy and not mostly_dc else 0.0
    return float(turns * plan.fft_size / plan.lag), float(np.sqrt(energy / plan.count)), coherence


def _moving_means(values: Complex, length: int) -> Complex:
    """Of the `length` values that end at each of `values[length:]`."""
    totals = np.cumsum(values)
    return (totals[length:] - totals[:-length]) / length


class _DcTracker:
    """The mean of blocks, each weighted by one over its variance, with a bounded memory."""

    def __init__(self, plan: DcConfig) -> None:
        self._length, self._blocks = plan.length, BlockSplitter(plan.length, complex)
        self._means, self._first = [0j], 0
        self._worth, self._activity = 0.0, 1.0

    def push(self, samples: Complex) -> None:
        self._means, self._first = self._means[-1:], self._first + len(self._means) - 1
        blocks, steps = self._blocks.push(samples)
        activities = np.mean(np.abs(steps.real) + np.abs(steps.imag), -1) + _LEAST_NOISE
        for mean, activity in zip(blocks.mean(-1).tolist(), activities.tolist(), strict=True):
            error = mean - self._means[-1]
            past = min(self._worth * (activity / self._activity) ** 2, 2**MEMORY_BITS - 1)
            self._worth = 1 + past * (abs(error) <= 2 ** (JUMP_BITS + 0.5) * activity)
            self._activity = activity
            self._means.append(self._means[-1] + error / self._worth)

    def after(self, samples: int) -> complex:
        """As it stood after that many samples, of which the last is in the latest push."""
        return (
            self._means[samples // self._length - self._first]
            if self._means[1:]
            else self._means[0]
        )


class _Detector:
    """BlockSplitter DC, correlates the phases, and picks the peaks of the metric."""

    def __init__(self, plan: DetectorConfig) -> None:
        self._plan = plan
        self._samples = np.zeros(1 << plan.blocker_shift, complex)
        self._phasors = np.zeros(plan.period + 2 * plan.window, complex)
        self._best: tuple[int, float, complex] | None = None

    def push(self, samples: Complex, phasors: SampleBuffer) -> Iterator[tuple[int, complex]]:
        """Appends to `phasors`, and gives each confirmed peak with its correlation."""
        plan, first = self._plan, phasors.stop - self._plan.window
        length, latest = len(self._samples), np.concatenate([self._samples, samples])
        self._samples = latest[-length:]
        blocked = samples - _moving_means(latest, length)
        recent = np.concatenate([self._phasors, unit_phasors(blocked)])
        self._phasors = recent[len(samples) :]
        phasors.append(recent[-len(samples) :])
        sums = _moving_means(recent[plan.period :] * recent[: -plan.period].conj(), plan.window)
        before, after = np.abs(sums[: -plan.window]), np.abs(sums[plan.window :])
        metric = before - after
        eligible = (before > plan.threshold) & (metric > plan.threshold / 2)
        eligible[: max(plan.first_peak - first, 0)] = False
        for n in np.flatnonzero(eligible | (after > plan.threshold)).tolist():
            yield from self._confirmed(first + n - 1)
            if self._best and after[n] > max(plan.threshold, abs(self._best[2]) / 2):
                self._best = None
            elif eligible[n] and (self._best is None or metric[n] > self._best[1]):
                self._best = (first + n, metric[n], sums[n])
        yield from self._confirmed(first + len(samples) - 1)

    def _confirmed(self, judged: int) -> Iterator[tuple[int, complex]]:
        if self._best and self._best[0] + self._plan.hold <= judged:
            (peak, _, correlation), self._best = self._best, None
            yield peak, correlation
