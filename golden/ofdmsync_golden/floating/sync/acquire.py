"""Acquisition in floating point: detection, timing, DC, level and offset of bursts in a stream."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.dc import JUMP_BITS, MEMORY_BITS, DcConfig
from ofdmsync_golden.config.sync.detector import DetectorConfig
from ofdmsync_golden.config.sync.diversity import LEAST_SNR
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
from ofdmsync_golden.floating.sync.antennas import antenna_rows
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
    """That of the antenna on which it is strongest."""
    size: float
    """The root sum of squares of every antenna's."""
    jammed: Flags
    """The antennas whose repetition does not stop there."""


def acquire_bursts(config: AcquireConfig, chunks: Iterable[Complex]) -> Iterator[Detection]:
    """The bursts of one recording, which comes as chunks [time] with full scale 1.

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

    With several `receive_antennas`, chunks and `burst` are [antenna, time]. Detection, timing and
    offset are joint, and `snr_db` is that of the antennas combined. Each antenna has its own
    `rx0_level`, `rx0_dc_i`, `rx0_dc_q`, `rx0_snr_db` and `rx0_weight`, and so on. Its burst is
    scaled by that weight, which makes the noise equal on all, or is zero if it heard nothing.
    """
    config.require_runnable()
    longest = config.burst_samples or LONGEST_BURST
    antennas = [_Antenna(config) for _ in range(config.receive_antennas)]
    detector, received = _Detector(config.detector), 0
    current: Detection | None = None

    def with_burst(found: Detection, stop: int) -> Detection:
        start, rows = found["sample"] - config.advance, []
        for prefix, antenna in zip(antenna_prefixes(len(antennas)), antennas, strict=True):
            dc = complex(found[f"{prefix}dc_i"], found[f"{prefix}dc_q"])
            weight = found.get(f"{prefix}weight", 1)
            gain = weight and weight * BURST_LEVEL / found[f"{prefix}level"]
            rows.append((antenna.samples.span(start, min(stop, start + longest)) - dc) * gain)
        burst = np.array(rows) if len(rows) > 1 else rows[0]
        if config.derotate:
            burst = shift_carrier(burst, -found["cfo"], config.link.fft_size)
        return found | {"burst": burst}

    for chunk in _limited_chunks(chunks, len(antennas)):
        correlations = np.array(list(map(_Antenna.push, antennas, chunk)))
        for peak in detector.push(correlations, received):
            if found := _estimate(config, antennas, peak):
                if current:
                    yield with_burst(current, found["sample"] - config.advance)
                current = found
        received += chunk.shape[1]
        earliest_start = received - config.detector.delay + config.lead
        if current and current["sample"] - config.advance + longest <= earliest_start:
            yield with_burst(current, earliest_start)
            current = None
        oldest = earliest_start - config.reach_back
        for antenna in antennas:
            antenna.phasors.forget(oldest)
            antenna.samples.forget(
                min(oldest, current["sample"] - config.advance) if current else oldest
            )
    if current:
        yield with_burst(current, received)


def acquire_cfo_bound(config: AcquireConfig, snr_db: ArrayLike) -> Real:
    """The Cramér-Rao bound on the variance of `cfo`, in squared subcarrier spacings.

    It is that of the two blocks that the fine estimate compares, taken as an unknown waveform sent
    twice in white noise (Moose, 1994). `snr_db` [...] is their power over that of the noise, on
    each antenna, and the result is [...].
    """
    fine, noise = config.offset, 10 ** (-np.asarray(snr_db) / 10)
    return (
        (fine.fft_size / (2 * np.pi * fine.lag)) ** 2
        * noise
        / (fine.count * config.receive_antennas)
    )


def _limited_chunks(chunks: Iterable[Complex], antennas: int) -> Iterator[Complex]:
    for chunk in chunks:
        rows = antenna_rows(chunk, antennas)
        for start in range(0, rows.shape[1], _CHUNK):
            yield rows[:, start : start + _CHUNK]


class _Antenna:
    """One antenna's recent samples and their unit phasors, and the estimates that are its own."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config, c = config, config.detector
        self.samples, self.phasors = SampleBuffer(complex), SampleBuffer(complex)
        self._dc_tracker = _DcTracker(config.mean)
        self._latest_samples = np.zeros(1 << c.blocker_shift, complex)
        self._latest_phasors = np.zeros(c.period + 2 * c.window, complex)

    def push(self, samples: Complex) -> Complex:
        """The lag correlation of the phases without DC, from a window before the samples on."""
        c, length = self._config.detector, len(self._latest_samples)
        self.samples.append(samples)
        if not self._config.mean.from_preamble:
            self._dc_tracker.push(samples)
        latest = np.concatenate([self._latest_samples, samples])
        blocked = samples - _moving_means(latest, length)
        recent = np.concatenate([self._latest_phasors, unit_phasors(blocked)])
        self._latest_samples, self._latest_phasors = latest[-length:], recent[len(samples) :]
        self.phasors.append(recent[-len(samples) :])
        return _moving_means(recent[c.period :] * recent[: -c.period].conj(), c.window)

    def measure(self, peak: int, sample: int, coarse: float) -> tuple[complex, float, float, float]:
        """The DC, and what `_fine_cfo` gives without it."""
        config = self._config
        if config.mean.from_preamble:
            dc = _preamble_dc(config.mean, self.samples, sample)
        else:
            dc = self._dc_tracker.after(peak + config.detector.delay + 1)
        return dc, *_fine_cfo(config.offset, self.samples, sample, dc, coarse)


def _estimate(config: AcquireConfig, antennas: list[_Antenna], peak: _Peak) -> Detection | None:
    """The estimates at one peak of the detector, unless a later test rejects it."""
    search = config.search
    angle = _wrapped(np.angle(peak.correlation) / (2 * np.pi) - search.turn)
    cfo_hypotheses = (angle + np.arange(-search.aliases, search.aliases + 1)) / search.period
    first = peak.sample + search.first_lag

    def run(template: Template, coarse: float) -> Real:
        each = product((antenna.phasors for antenna in antennas), template.of_each)
        matches = [_matched_filter(phasors, first, search.lags, x, coarse) for phasors, x in each]
        return np.linalg.norm(matches, axis=0)

    matches = np.array([run(search.template, frequency) for frequency in cfo_hypotheses])
    if matches.max() <= search.threshold:
        return None
    best, lag = divmod(int(matches.argmax()), search.lags)
    coarse = cfo_hypotheses[best]
    if path := search.first_path:
        lag = _first_path(path, run(path.template, coarse), lag)
    sample = first + lag
    measured = (antenna.measure(peak.sample, sample, coarse) for antenna in antennas)
    dc, cfos, levels, coherences = map(np.array, zip(*measured, strict=True))
    snrs = np.maximum(coherences / np.maximum(1 - coherences, _MIN_NOISE), _MIN_NOISE)
    is_heard = ~peak.jammed & (_db(snrs) >= LEAST_SNR / 2) | (len(antennas) == 1)
    if not np.any(is_heard & (coherences > config.offset.coherence)):
        return None
    if _db(snrs[is_heard].max()) < LOW_SNR_DB and matches.max() <= search.low_snr_threshold:
        return None
    found = {"sample": sample, "cfo": float(np.average(cfos, weights=snrs * is_heard))}
    own = {"level": levels, "dc_i": dc.real, "dc_q": dc.imag}
    if len(antennas) > 1:
        powers = (1 + snrs) * is_heard  # over the noise
        own |= {"snr_db": _db(snrs), "weight": np.sqrt(powers / powers.sum())}
    for n, prefix in enumerate(antenna_prefixes(len(antennas))):
        found |= {prefix + name: float(values[n]) for name, values in own.items()}
    snr_db = float(_db(snrs @ is_heard))
    return found | {"match": float(matches.max()), "snr_db": snr_db, "status": Status.OK}


def _db(power: Real) -> Real:
    return 10 * np.log10(power)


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
    """Picks the peaks of the metric."""

    def __init__(self, c: DetectorConfig) -> None:
        self._config = c
        self._held: _Peak | None = None

    def push(self, sums: Complex, received: int) -> Iterator[_Peak]:
        """Each confirmed peak. `sums` [antenna, time] begins a window before sample `received`."""
        c, first = self._config, received - self._config.window
        earlier, later = np.abs(sums[:, : -c.window]), np.abs(sums[:, c.window :])
        jammed = (later > c.threshold) & (2 * later > earlier) & (c.antennas > 1)
        counts = (earlier > c.threshold / 2) & ~jammed | (c.antennas == 1)
        before, after = np.linalg.norm([earlier * counts, later * counts], axis=1)
        metric, least_after = before - after, later.min(axis=0)
        eligible = (before > c.threshold) & (metric > c.threshold / 2)
        eligible[: max(c.first_peak - first, 0)] = False
        for n in np.flatnonzero(eligible | (least_after > c.threshold)).tolist():
            yield from self._confirmed(first + n - 1)
            if self._held and least_after[n] > max(c.threshold, self._held.size / 2):
                self._held = None
            elif eligible[n] and (self._held is None or metric[n] > self._held.metric):
                strongest = sums[np.argmax(earlier[:, n] * counts[:, n]), n]
                self._held = _Peak(first + n, metric[n], strongest, before[n], jammed[:, n])
        yield from self._confirmed(first + len(metric) - 1)

    def _confirmed(self, sample: int) -> Iterator[_Peak]:
        if self._held and self._held.sample + self._config.hold <= sample:
            peak, self._held = self._held, None
            yield peak
