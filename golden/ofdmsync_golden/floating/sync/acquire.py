"""Acquisition in floating point: detection, timing, DC, level and offset of bursts in a stream."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.dc import JUMP_BITS, MEMORY_BITS, DcConfig
from ofdmsync_golden.config.sync.detector import DetectorConfig
from ofdmsync_golden.config.sync.fine_cfo import FineCfoConfig
from ofdmsync_golden.config.sync.level import BURST_LEVEL
from ofdmsync_golden.config.sync.timing_search import (
    LOW_SNR_DB,
    SIDE_LOBE_BITS,
    FirstPathConfig,
    Template,
)
from ofdmsync_golden.design.detection import unit_phasors
from ofdmsync_golden.floating.cfo.moose import lag_correlation
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.sample_buffer import BlockSplitter, SampleBuffer

Detection = dict[str, Any]

LONGEST_BURST = 1 << 20
"""Where a burst is cut if `burst_samples` sets no limit, so that memory stays bounded."""
_CHUNK = 1 << 16
_MIN_NOISE = 1e-12
_MAX_DC_SHARE = 0.4


class _Peak(NamedTuple):
    sample: int
    metric: float
    correlation: complex


def acquire_bursts(config: AcquireConfig, chunks: Iterable[Complex]) -> Iterator[Detection]:
    """The bursts of one recording, which comes as 1-D chunks with full scale 1.

    The model is x[n] = dc + exp(j 2π cfo n / fft_size) (h * s)[n] + noise, where s starts with the
    preamble of `config.link`. The lag correlation of Schmidl and Cox (1997), on phases alone,
    detects the repeated field and gives a coarse offset; a matched filter finds the known symbol,
    at each offset up to `max_cfo` that the field cannot tell from that one; the estimator of Moose
    (1994) refines the offset.

    Each detection is a dict: `sample` (the known symbol's first), `cfo` (the total, in subcarrier
    spacings; positive advances the phase), `level` (rms), `dc_i`, `dc_q`, `match` (out of 1),
    `snr_db`, `status`, and `burst`: the samples [time] from `config.advance` before the known
    symbol, at an rms of 1/8, without DC and, if `config.derotate`, without offset. A burst ends at
    the next one, at the recording's end, or after `config.burst_samples` (or else 2**20).
    """
    config.require_runnable()
    longest = config.burst_samples or LONGEST_BURST
    samples, phasors = SampleBuffer(complex), SampleBuffer(complex)
    detector, dc_tracker = _Detector(config.detector), _DcTracker(config.mean)
    current: Detection | None = None

    def with_burst(found: Detection, stop: int) -> Detection:
        start = found["sample"] - config.advance
        dc = complex(found["dc_i"], found["dc_q"])
        dc_free = samples.span(start, min(stop, start + longest)) - dc
        if config.derotate:
            dc_free = shift_carrier(dc_free, -found["cfo"], config.link.fft_size)
        return found | {"burst": dc_free * (BURST_LEVEL / found["level"])}

    for chunk in _limited_chunks(chunks):
        samples.append(chunk)
        if not config.mean.from_preamble:
            dc_tracker.push(chunk)
        for peak in detector.push(chunk, phasors):
            slow_dc = dc_tracker.after(peak.sample + config.detector.delay + 1)
            if found := _estimate(config, samples, phasors, peak, slow_dc):
                if current:
                    yield with_burst(current, found["sample"] - config.advance)
                current = found
        earliest_start = samples.stop - config.detector.delay + config.lead
        if current and current["sample"] - config.advance + longest <= earliest_start:
            yield with_burst(current, earliest_start)
            current = None
        oldest = earliest_start - config.reach_back
        phasors.forget(oldest)
        samples.forget(min(oldest, current["sample"] - config.advance) if current else oldest)
    if current:
        yield with_burst(current, samples.stop)


def acquire_cfo_bound(config: AcquireConfig, snr_db: ArrayLike) -> Real:
    """The Cramér-Rao bound on the variance of `cfo`, in squared subcarrier spacings.

    It is that of the two blocks that the fine estimate compares, taken as an unknown waveform sent
    twice in white noise (Moose, 1994). `snr_db` [...] is their power over that of the noise, and
    the result is [...].
    """
    fine, noise = config.offset, 10 ** (-np.asarray(snr_db) / 10)
    return (fine.fft_size / (2 * np.pi * fine.lag)) ** 2 * noise / fine.count


def _limited_chunks(chunks: Iterable[Complex]) -> Iterator[Complex]:
    for chunk in chunks:
        for start in range(0, len(chunk), _CHUNK):
            yield np.asarray(chunk[start : start + _CHUNK], complex)


def _estimate(
    config: AcquireConfig,
    samples: SampleBuffer,
    phasors: SampleBuffer,
    peak: _Peak,
    slow_dc: complex,
) -> Detection | None:
    """The estimates at one peak of the detector, unless a later test rejects it."""
    search = config.search
    angle = _wrapped(np.angle(peak.correlation) / (2 * np.pi) - search.turn)
    cfo_hypotheses = (angle + np.arange(-search.aliases, search.aliases + 1)) / search.period
    first = peak.sample + search.first_lag
    run = partial(_matched_filter, phasors, first, search.lags)
    matches = np.array([run(search.template, frequency) for frequency in cfo_hypotheses])
    if matches.max() <= search.threshold:
        return None
    best, lag = divmod(int(matches.argmax()), search.lags)
    coarse = cfo_hypotheses[best]
    if path := search.first_path:
        lag = _first_path(path, run(path.template, coarse), lag)
    sample = first + lag
    dc = _preamble_dc(config.mean, samples, sample) if config.mean.from_preamble else slow_dc
    cfo, level, coherence = _fine_cfo(config.offset, samples, sample, dc, coarse)
    if coherence <= config.offset.coherence:
        return None
    snr_db = float(10 * np.log10(coherence / max(1 - coherence, _MIN_NOISE)))
    if snr_db < LOW_SNR_DB and matches.max() <= search.low_snr_threshold:
        return None
    estimates = {"cfo": cfo, "level": level, "dc_i": dc.real, "dc_q": dc.imag}
    quality = {"match": float(matches.max()), "snr_db": snr_db, "status": Status.OK}
    return {"sample": sample, **estimates, **quality}


def _wrapped(turns: float | Real) -> float:
    return float((turns + 0.5) % 1 - 0.5)


def _matched_filter(
    phasors: SampleBuffer, first: int, lags: int, template: Template, coarse: float
) -> Real:
    """The match [lag], out of 1, from sample `first` on, with `coarse` turns a sample taken out."""
    received = phasors.span(first + template.start, first + template.stop + lags - 1)
    sums = np.correlate(shift_carrier(received, -coarse, 1), template.values, "valid")
    return np.abs(sums) / np.abs(template.values).sum()


def _first_path(c: FirstPathConfig, matches: Real, strongest: int) -> int:
    """The earliest lag that passes the limits of `FirstPathConfig`, or else `strongest`."""
    envelope = (1 - 2.0**-c.decay_shift) ** np.arange(len(matches)) / 2**SIDE_LOBE_BITS
    for lag in range(max(strongest - c.span, 0), strongest):
        match, later = matches[lag], matches[lag + 1 :]
        side_lobes = np.max(later * envelope[: len(later)])
        limit = max(c.floor, c.relative_threshold * later.max(), side_lobes + c.margin)
        if match > max(later[0], limit):
            return lag
    return strongest


def _preamble_dc(c: DcConfig, samples: SampleBuffer, sample: int) -> complex:
    ramp = np.arange(c.length)
    window = samples.span(sample + c.start, sample + c.start + c.length)
    return complex(np.average(window, weights=np.minimum(ramp, c.length - ramp)))


def _fine_cfo(
    c: FineCfoConfig, samples: SampleBuffer, sample: int, dc: complex, coarse: float
) -> tuple[float, float, float]:
    """The total offset in spacings, the rms level, and the coherence at the fine lag (0 to 1)."""
    start = sample + c.start
    dc_free = samples.span(start, start + c.lag + c.count) - dc
    correlation = lag_correlation(dc_free, c.lag, c.count)
    energy = np.sum(np.abs([dc_free[: c.count], dc_free[c.lag :]]) ** 2) / 2
    predicted = coarse * c.lag
    turns = predicted + _wrapped(np.angle(correlation) / (2 * np.pi) - c.turn - predicted)
    mostly_dc = c.checks_dc and abs(dc_free.mean()) ** 2 > _MAX_DC_SHARE * energy / c.count
    coherence = float(abs(correlation) / energy) if energy and not mostly_dc else 0.0
    return float(turns * c.fft_size / c.lag), float(np.sqrt(energy / c.count)), coherence


def _moving_means(values: Complex, length: int) -> Complex:
    """The means of the `length` values that end at each of `values[length:]`."""
    totals = np.cumsum(values)
    return (totals[length:] - totals[:-length]) / length


class _DcTracker:
    """The slow DC: a running mean of blocks, each weighted by 1 / variation², of bounded memory."""

    def __init__(self, c: DcConfig) -> None:
        self._length, self._blocks = c.length, BlockSplitter(c.length, complex)
        self._means, self._first_block = [0j], 0
        self._weight, self._variation = 0.0, 1.0

    def push(self, samples: Complex) -> None:
        self._means, self._first_block = self._means[-1:], self._first_block + len(self._means) - 1
        blocks, differences = self._blocks.push(samples)
        variations = np.mean(np.abs(differences.real) + np.abs(differences.imag), -1) + _MIN_NOISE
        for mean, variation in zip(blocks.mean(-1).tolist(), variations.tolist(), strict=True):
            error = mean - self._means[-1]
            past = min(self._weight * (variation / self._variation) ** 2, 2**MEMORY_BITS - 1)
            self._weight = 1 + past * (abs(error) <= 2 ** (JUMP_BITS + 0.5) * variation)
            self._variation = variation
            self._means.append(self._means[-1] + error / self._weight)

    def after(self, samples: int) -> complex:
        """The DC after that many samples, which must end within the latest push."""
        block = samples // self._length - self._first_block if self._means[1:] else 0
        return self._means[block]


class _Detector:
    """Removes DC, correlates the phases, and picks the peaks of the metric."""

    def __init__(self, c: DetectorConfig) -> None:
        self._config = c
        self._samples = np.zeros(1 << c.blocker_shift, complex)
        self._phasors = np.zeros(c.period + 2 * c.window, complex)
        self._held: _Peak | None = None

    def push(self, samples: Complex, phasors: SampleBuffer) -> Iterator[_Peak]:
        """Appends the samples' unit phasors to `phasors`, and yields each confirmed peak."""
        c, first = self._config, phasors.stop - self._config.window
        length, latest = len(self._samples), np.concatenate([self._samples, samples])
        self._samples = latest[-length:]
        blocked = samples - _moving_means(latest, length)
        recent = np.concatenate([self._phasors, unit_phasors(blocked)])
        self._phasors = recent[len(samples) :]
        phasors.append(recent[-len(samples) :])
        sums = _moving_means(recent[c.period :] * recent[: -c.period].conj(), c.window)
        before, after = np.abs(sums[: -c.window]), np.abs(sums[c.window :])
        metric = before - after
        eligible = (before > c.threshold) & (metric > c.threshold / 2)
        eligible[: max(c.first_peak - first, 0)] = False
        for n in np.flatnonzero(eligible | (after > c.threshold)).tolist():
            yield from self._confirmed(first + n - 1)
            if self._held and after[n] > max(c.threshold, abs(self._held.correlation) / 2):
                self._held = None
            elif eligible[n] and (self._held is None or metric[n] > self._held.metric):
                self._held = _Peak(first + n, metric[n], sums[n])
        yield from self._confirmed(first + len(samples) - 1)

    def _confirmed(self, sample: int) -> Iterator[_Peak]:
        if self._held and self._held.sample + self._config.hold <= sample:
            peak, self._held = self._held, None
            yield peak
