"""The bit-true `acquire`: detector, timing search, DC, fine offset, level and burst output."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.leak_free_dc import LeakFreeDcConfig
from ofdmsync_golden.config.sync.timing_search import LOW_SNR_DB
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.sync.burst_output import CORRECTION, BurstOutput
from ofdmsync_golden.fixed.sync.dc import DcTracker, leak_free_dc, preamble_dc
from ofdmsync_golden.fixed.sync.detector import Detector, Peaks
from ofdmsync_golden.fixed.sync.fine_cfo import fine_cfo
from ofdmsync_golden.fixed.sync.level import level_and_gain
from ofdmsync_golden.fixed.sync.timing_search import TimingEstimate, find_timing
from ofdmsync_golden.sample_buffer import SampleBuffer

_CHUNK = 1 << 16
"""Samples that go through the stages together, so that long pushes stay in the cache."""


class AcquireModel(StreamModel[AcquireConfig]):
    def __init__(self, config: AcquireConfig) -> None:
        super().__init__(config)
        self._recording = _RecordingState(config)

    def consume(self, piece: Words) -> Vectors:
        starts = range(0, len(piece), _CHUNK)
        answers = [self._recording.push(piece[start : start + _CHUNK]) for start in starts]
        if piece["last"][-1]:
            self._recording = _RecordingState(self.config)
        return self.join(answers)


class _RecordingState:
    """The stages' state within one recording: nothing survives `last`."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config = config
        self._iq = (SampleBuffer(np.int32), SampleBuffer(np.int32))
        self._sectors = SampleBuffer(np.uint8)
        self._dc_tracker = DcTracker(config.mean)
        self._detector, self._output = Detector(config.detector), BurstOutput(config)

    def push(self, words: Words) -> Vectors:
        config, port, ending = self._config, self._config.port("result"), bool(words["last"][-1])
        samples = Pair.of(words).map(np.ascontiguousarray, np.int32)
        for buffer, part in zip(self._iq, samples, strict=True):
            buffer.append(part)
        if not config.mean.from_preamble:
            self._dc_tracker.push(samples)
        sectors, peaks = self._detector.push(samples)
        self._sectors.append(sectors)
        results, corrections = port.empty(), np.zeros(0, CORRECTION)
        if len(peaks.sample):
            results, corrections = self._estimate(peaks)
        # One sample is kept back, since the next may start a burst and make it a `last`.
        stop = self._sectors.stop if ending else self._undecided() + config.earliest_cut - 1
        burst = self._output.push(*self._iq, corrections, stop, ending)
        for buffer in (*self._iq, self._sectors):
            buffer.forget(self._output.position - config.history)
        if ending:
            results = port.join([results, port.words(status=Status.END, last=1)])
        return {"result": results, "burst": burst}

    def _undecided(self) -> int:
        """The earliest sample at which a peak may still be found."""
        if self._config.prompt:
            return self._sectors.stop - self._config.detector.delay
        return self._detector.decided_until

    def _estimate(self, peaks: Peaks) -> tuple[Words, Words]:
        """A `result` word and a `CORRECTION` for each of the peaks that pass every test."""
        config, search, fine = self._config, self._config.search, self._config.offset
        timing = find_timing(search, self._sectors, peaks)
        sample, match, coarse, _ = timing
        anchor = self._anchor(peaks, sample)
        dc = self._dc(peaks, timing, anchor)
        rows = self._rows(anchor + fine.start, fine.lag + fine.count)
        widened = rows.map(np.left_shift, config.mean.fraction)
        dc_free = Pair(widened.i - dc.i[:, None], widened.q - dc.q[:, None])
        total_angle, energy, coherent, snr = fine_cfo(fine, dc_free, coarse)
        level, gain = level_and_gain(config.level, energy)
        results = config.port("result").words(
            sample=sample,
            cfo=fine.to_cfo.apply(total_angle),
            level=level,
            dc_i=dc.i,
            dc_q=dc.q,
            match=match,
            snr_db=snr,
        )
        start = sample - config.advance
        cut = peaks.sample + config.earliest_cut if config.prompt else start
        columns = (cut, start, *dc, gain, fine.to_step.apply(total_angle))
        corrections = np.stack(columns, axis=-1).view(CORRECTION)[:, 0]
        threshold = np.where(snr < 2 * LOW_SNR_DB, search.low_snr_code, search.threshold_code)
        passed = coherent & (match > threshold)
        if config.speculation:
            passed &= (snr >= 0) | (sample - peaks.sample >= config.speculation.tolerated.start)
        return results[passed], corrections[passed]

    def _anchor(self, peaks: Peaks, sample: Ints) -> Ints:
        """The start of the known symbol by which the estimates place their windows."""
        c = self._config.speculation
        if not c:
            return sample
        lag = sample - peaks.sample
        is_near = (c.tolerated.start <= lag) & (lag < c.tolerated.stop)
        return peaks.sample + np.where(is_near, c.guess, np.minimum(lag, c.latest))

    def _rows(self, starts: Ints, length: int) -> Pair:
        return Pair(*(part.rows(starts, length).astype(np.int64) for part in self._iq))

    def _dc(self, peaks: Peaks, timing: TimingEstimate, anchor: Ints) -> Pair:
        c = self._config.mean
        if isinstance(c, LeakFreeDcConfig):
            rows = self._rows(anchor + c.start, c.span)
            return leak_free_dc(c, rows, timing.coarse, timing.high_snr)
        if c.from_preamble:
            return Pair(*(preamble_dc(c, part, anchor) for part in self._iq))
        return self._dc_tracker.after(peaks.sample + self._config.detector.delay + 1)
