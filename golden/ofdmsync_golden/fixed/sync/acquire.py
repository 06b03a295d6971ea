"""The bit-true `acquire`: its stages in a row."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.timing_search import FAINT_DB
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.sync.burst_output import CORRECTION, BurstOutput
from ofdmsync_golden.fixed.sync.dc import DcTracker, preamble_dc
from ofdmsync_golden.fixed.sync.detector import Detector, Peaks
from ofdmsync_golden.fixed.sync.fine_cfo import fine_cfo
from ofdmsync_golden.fixed.sync.level import level_and_gain
from ofdmsync_golden.fixed.sync.timing_search import find_timing
from ofdmsync_golden.sample_buffer import SampleBuffer

_PIECE = 1 << 16
"""Samples that go through the stages together, so that long pushes stay in the cache."""


class AcquireModel(Model[AcquireConfig]):
    def __init__(self, config: AcquireConfig) -> None:
        super().__init__(config)
        self._recording = _Recording(config)

    def advance(self, words: Vectors) -> Vectors:
        ended, rest = split_bursts(words["samples"])
        parts = []
        for samples in (*ended, rest):
            for start in range(0, len(samples), _PIECE):
                piece = samples[start : start + _PIECE]
                parts.append(self._recording.push(piece))
                if piece["last"][-1]:
                    self._recording = _Recording(self.config)
        if len(parts) == 1:
            return parts[0]
        return {port.name: port.join(p[port.name] for p in parts) for port in self.config.outputs}


class _Recording:
    """All the state there is: nothing survives `last`."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config = config
        self._parts, self._sectors = (
            (SampleBuffer(np.int32), SampleBuffer(np.int32)),
            SampleBuffer(np.uint8),
        )
        self._slow = DcTracker(config.mean)
        self._detector, self._output = Detector(config.detector), BurstOutput(config)

    def push(self, words: Words) -> Vectors:
        config, port, ending = self._config, self._config.port("result"), bool(words["last"][-1])
        samples = Pair.of(words).map(np.ascontiguousarray, np.int32)
        for history, part in zip(self._parts, samples, strict=True):
            history.append(part)
        if not config.mean.from_preamble:
            self._slow.push(samples)
        sectors, peaks = self._detector.push(samples)
        self._sectors.append(sectors)
        results, corrections = port.empty(), np.zeros(0, CORRECTION)
        if len(peaks.sample):
            results, corrections = self._examine(peaks)
        # One sample is kept back, since the next may start a burst and make it a `last`.
        stop = self._sectors.stop if ending else self._detector.settled + config.lead - 1
        burst = self._output.push(*self._parts, corrections, stop, ending)
        for history in (*self._parts, self._sectors):
            history.forget(self._output.position - config.reach_back)
        if ending:
            results = port.join([results, port.words(status=Status.END, last=1)])
        return {"result": results, "burst": burst}

    def _examine(self, peaks: Peaks) -> tuple[Words, Words]:
        """The results, and the corrections, of the peaks that pass every test."""
        config, plan = self._config, self._config.offset
        sample, match, coarse = find_timing(config.search, self._sectors, peaks)
        dc = self._dc(peaks, sample)
        rows = (part.rows(sample + plan.start, plan.lag + plan.count) for part in self._parts)
        widened = Pair(*(row.astype(np.int64) << config.mean.fraction for row in rows))
        centred = Pair(widened.i - dc.i[:, None], widened.q - dc.q[:, None])
        total, energy, coherent, snr = fine_cfo(plan, centred, coarse)
        level, gain = level_and_gain(config.level, energy)
        results = config.port("result").words(
            sample=sample,
            cfo=plan.to_cfo.of(total),
            level=level,
            dc_i=dc.i,
            dc_q=dc.q,
            match=match,
            snr_db=snr,
        )
        columns = (sample - config.advance, *dc, gain, plan.to_step.of(total))
        corrections = np.stack(columns, axis=-1).view(CORRECTION)[:, 0]
        least = np.where(snr < 2 * FAINT_DB, config.search.faint_code, config.search.threshold_code)
        passed = coherent & (match > least)
        return results[passed], corrections[passed]

    def _dc(self, peaks: Peaks, sample: Ints) -> Pair:
        plan = self._config.mean
        if plan.from_preamble:
            return Pair(*(preamble_dc(plan, part, sample) for part in self._parts))
        return self._slow.after(peaks.sample + self._config.detector.delay + 1)
