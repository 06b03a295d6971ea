"""The bit-true `acquire`: detector, timing search, DC, fine offset, level and burst output."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors, Words, antenna_prefixes
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.diversity import WEIGHT
from ofdmsync_golden.config.sync.leak_free_dc import LeakFreeDcConfig
from ofdmsync_golden.config.sync.timing_search import LOW_SNR_DB
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.sync.burst_output import BurstOutput, correction
from ofdmsync_golden.fixed.sync.dc import DcTracker, leak_free_dc, preamble_dc
from ofdmsync_golden.fixed.sync.detector import Detector, Peaks
from ofdmsync_golden.fixed.sync.diversity import weigh
from ofdmsync_golden.fixed.sync.fine_cfo import FineEstimate, fine_cfo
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


class _Antenna:
    """One antenna's recent samples, and the estimates that are its own."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config, self._dc_tracker = config, DcTracker(config.mean)
        self.iq = SampleBuffer(np.int32), SampleBuffer(np.int32)
        self.sectors = SampleBuffer(np.uint8)

    def store(self, samples: Pair, sectors: Ints) -> None:
        for buffer, part in zip((*self.iq, self.sectors), (*samples, sectors), strict=True):
            buffer.append(part)
        if not self._config.mean.from_preamble:
            self._dc_tracker.push(samples)

    def forget(self, before: int) -> None:
        for buffer in (*self.iq, self.sectors):
            buffer.forget(before)

    def measure(
        self, peaks: Peaks, timing: TimingEstimate, anchor: Ints
    ) -> tuple[Pair, FineEstimate]:
        """The DC, and the offset, energy and SNR without it."""
        fine, dc = self._config.offset, self._dc(peaks, timing, anchor)
        rows = self._rows(anchor + fine.start, fine.lag + fine.count)
        widened = rows.map(np.left_shift, self._config.mean.fraction)
        dc_free = Pair(widened.i - dc.i[:, None], widened.q - dc.q[:, None])
        return dc, fine_cfo(fine, dc_free, timing.coarse)

    def _rows(self, starts: Ints, length: int) -> Pair:
        return Pair(*(part.rows(starts, length).astype(np.int64) for part in self.iq))

    def _dc(self, peaks: Peaks, timing: TimingEstimate, anchor: Ints) -> Pair:
        c = self._config.mean
        if isinstance(c, LeakFreeDcConfig):
            rows = self._rows(anchor + c.start, c.span)
            return leak_free_dc(c, rows, timing.coarse, timing.high_snr)
        if c.from_preamble:
            return Pair(*(preamble_dc(c, part, anchor) for part in self.iq))
        return self._dc_tracker.after(peaks.sample + self._config.detector.delay + 1)


class _RecordingState:
    """The stages' state within one recording: nothing survives `last`."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config, self._prefixes = config, antenna_prefixes(config.receive_antennas)
        self._antennas = [_Antenna(config) for _ in self._prefixes]
        self._detector, self._output = Detector(config.detector), BurstOutput(config)
        self._received, self._correction = 0, correction(config.receive_antennas)

    def push(self, words: Words) -> Vectors:
        config, port, ending = self._config, self._config.port("result"), bool(words["last"][-1])
        parts = (Pair(words[f"{prefix}i"], words[f"{prefix}q"]) for prefix in self._prefixes)
        samples = [pair.map(np.ascontiguousarray, np.int32) for pair in parts]
        sectors, peaks = self._detector.push(samples)
        for antenna, own, own_sectors in zip(self._antennas, samples, sectors, strict=True):
            antenna.store(own, own_sectors)
        self._received += len(words)
        results, corrections = port.empty(), np.zeros(0, self._correction)
        if len(peaks.sample):
            results, corrections = self._estimate(peaks)
        # One sample is kept back, since the next may start a burst and make it a `last`.
        stop = self._received if ending else self._undecided() + config.earliest_cut - 1
        burst = self._output.push([each.iq for each in self._antennas], corrections, stop, ending)
        for antenna in self._antennas:
            antenna.forget(self._output.position - config.history)
        if ending:
            results = port.join([results, port.words(status=Status.END, last=1)])
        return {"result": results, "burst": burst}

    def _undecided(self) -> int:
        """The earliest sample at which a peak may still be found."""
        if self._config.prompt:
            return self._received - self._config.detector.delay
        return self._detector.decided_until

    def _estimate(self, peaks: Peaks) -> tuple[Words, Words]:
        """A `result` word and a `correction` for each of the peaks that pass every test."""
        config, search, fine = self._config, self._config.search, self._config.offset
        timing = find_timing(search, [each.sectors for each in self._antennas], peaks)
        sample, match, anchor = timing.sample, timing.match, self._anchor(peaks, timing.sample)
        measured = [each.measure(peaks, timing, anchor) for each in self._antennas]
        dc = np.array([pair for pair, _ in measured])
        own = FineEstimate(*map(np.array, zip(*(each for _, each in measured), strict=True)))
        level, gain = np.stack([level_and_gain(config.level, each) for each in own.energy], 1)
        of_each = {"level": level, "dc_i": dc[:, 0], "dc_q": dc[:, 1]}
        if len(measured) == 1:
            total_angle, coherent = own.total_angle[0], own.coherent[0]
            snr = best_snr = own.snr[0]
        else:
            jammed = peaks.jammed >> np.arange(len(measured))[:, None] & 1 == 1
            total_angle, coherent, snr, best_snr, weights = weigh(own, jammed)
            gain = round_shift(gain * weights, WEIGHT.point)
            of_each |= {"snr_db": own.snr, "weight": weights}

        results = config.port("result").words(
            sample=sample, cfo=fine.to_cfo.apply(total_angle), match=match, snr_db=snr
        )
        for name, codes in of_each.items():
            for prefix, row in zip(self._prefixes, codes, strict=True):
                results[prefix + name] = row
        corrections, start = np.empty(len(sample), self._correction), sample - config.advance
        corrections["cut"] = peaks.sample + config.earliest_cut if config.prompt else start
        corrections["start"], corrections["step"] = start, fine.to_step.apply(total_angle)
        corrections["dc"], corrections["gain"] = dc.transpose(2, 0, 1), gain.T

        threshold = np.where(best_snr < 2 * LOW_SNR_DB, search.low_snr_code, search.threshold_code)
        passed = coherent & (match > threshold)
        passed &= (best_snr >= 2 * LOW_SNR_DB) | ~peaks.is_close
        if (speculation := config.speculation) and speculation.drops_early:
            passed &= (best_snr >= 0) | (sample - peaks.sample >= speculation.tolerated.start)
        return results[passed], corrections[passed]

    def _anchor(self, peaks: Peaks, sample: Ints) -> Ints:
        """The start of the known symbol by which the estimates place their windows."""
        c = self._config.speculation
        if not c:
            return sample
        lag = sample - peaks.sample
        is_near = (c.tolerated.start <= lag) & (lag < c.tolerated.stop)
        return peaks.sample + np.where(is_near, c.guess, np.minimum(lag, c.latest))
