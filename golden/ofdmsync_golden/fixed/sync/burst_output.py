"""The bit-true burst output: y[n] = (x[start + n] - dc) gain exp(-j 2π step n) for each burst."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words, antenna_prefixes
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.sample_buffer import SampleBuffer

Buffers = tuple[SampleBuffer, SampleBuffer]
"""One antenna's I and Q."""
_NEVER = 1 << 62


def correction(antennas: int) -> np.dtype[np.void]:
    """The sample before which the previous burst ends; this one's first sample; its offset as the
    NCO's phase step; and each antenna's DC (I and Q) and gain."""
    shapes = {"cut": (), "start": (), "step": (), "dc": (antennas, 2), "gain": (antennas,)}
    return np.dtype([(name, np.int64, shape) for name, shape in shapes.items()])


class _Runs(NamedTuple):
    """The samples that each burst has in one push, as arrays [burst]."""

    first: Ints
    length: Ints
    dc: Ints
    gain: Ints


class _Formats(NamedTuple):
    dc_fraction: int
    gain_shift: int
    bits: int


class BurstOutput:
    """The bursts of one recording."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config = config
        self._current = np.zeros(0, correction(config.receive_antennas))
        self.position = 0
        """Every earlier sample has been passed on or dropped."""

    def push(self, antennas: Sequence[Buffers], new: Words, stop: int, ending: bool) -> Words:
        """The `burst` words of the current burst and of the `new` ones, up to sample `stop`."""
        config, bursts = self._config, np.concatenate([self._current, new])
        stop = max(stop, self.position, *bursts["cut"][-1:])
        ends = np.append(bursts["cut"], stop if ending else _NEVER)[1:]
        ends = np.minimum(ends, bursts["start"] + (config.burst_samples or _NEVER))
        firsts = np.append(np.maximum(self._current["start"], self.position), new["start"])
        counts = np.maximum(np.minimum(ends, stop) - firsts, 0)
        self._current, self.position = bursts[-1:], stop

        words = np.zeros(counts.sum(), config.port("burst").dtype)
        formats = _Formats(config.mean.fraction, config.level.gain_shift, config.output_bits)
        for n, prefix in enumerate(antenna_prefixes(len(antennas))):
            scaled, gains = (words[f"{prefix}i"], words[f"{prefix}q"]), bursts["gain"][:, n].copy()
            for into, part, dc in zip(scaled, antennas[n], bursts["dc"][:, n].T, strict=True):
                runs = _Runs(firsts - part.start, counts, dc.copy(), gains)
                _scale(into, part.values, runs, formats)
            if config.derotate:
                phases = _phase_ramps(bursts["step"], firsts - bursts["start"], counts)
                derotate_in_place(config.nco, *scaled, phases)
        words["last"][np.cumsum(counts)[(counts > 0) & (ends <= stop)] - 1] = 1
        return words


@compiled
def _scale(scaled: Ints, part: Ints, runs: _Runs, formats: _Formats) -> None:
    """Fills `scaled` with the runs of `part` (I or Q), each less its DC and times its gain."""
    for burst, count in enumerate(runs.length):
        run, dc, gain = part[runs.first[burst] :], runs.dc[burst], runs.gain[burst]
        for n in range(count):
            dc_free = (run[n] << formats.dc_fraction) - dc
            scaled[n] = saturate(round_shift(dc_free * gain, formats.gain_shift), formats.bits)
        scaled = scaled[count:]


@compiled
def _phase_ramps(steps: Ints, elapsed: Ints, counts: Ints) -> Ints:
    """The NCO's phases for runs of `counts` samples, each `elapsed` samples into its burst."""
    phases, done = np.empty(counts.sum(), np.int64), 0
    for burst in range(len(counts)):
        run, step, first = phases[done:], steps[burst], elapsed[burst]
        for n in range(counts[burst]):
            run[n] = step * (first + n)
        done += counts[burst]
    return phases
