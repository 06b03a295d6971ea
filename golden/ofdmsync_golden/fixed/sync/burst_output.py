"""The bit-true burst output: it cuts the stream into bursts and corrects each."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.sample_buffer import SampleBuffer

CORRECTION = np.dtype([(name, np.int64) for name in ("start", "dc_i", "dc_q", "gain", "step")])
"""Where a burst starts, and what is done to its samples."""
_NEVER = 1 << 62


class BurstOutput:
    """The bursts of one recording."""

    def __init__(self, config: AcquireConfig) -> None:
        self._config = config
        self._open = np.zeros(0, CORRECTION)
        self.position = 0
        """Every earlier sample has been passed on or dropped."""

    def push(self, i: SampleBuffer, q: SampleBuffer, new: Words, stop: int, ending: bool) -> Words:
        """The words of the open burst and of the `new` ones, up to sample `stop`."""
        config, bursts = self._config, np.concatenate([self._open, new])
        stop = max(stop, self.position, *bursts["start"][-1:])
        ends = np.append(bursts["start"], stop if ending else _NEVER)[1:]
        ends = np.minimum(ends, bursts["start"] + (config.burst_samples or _NEVER))
        firsts = np.maximum(bursts["start"], self.position)
        counts = np.maximum(np.minimum(ends, stop) - firsts, 0)
        self._open, self.position = bursts[-1:], stop

        words = np.zeros(counts.sum(), config.port("burst").dtype)
        formats = (config.mean.fraction, config.level.gain_shift, config.output_bits)
        for name, part in (("i", i), ("q", q)):
            runs = (firsts - part.start, counts, bursts[f"dc_{name}"], bursts["gain"])
            _level(words[name], part.values, *runs, *formats)
        if config.derotate:
            phases = _ramps(bursts["step"], firsts - bursts["start"], counts)
            derotate_in_place(config.nco, words["i"], words["q"], phases)
        words["last"][np.cumsum(counts)[(counts > 0) & (ends <= stop)] - 1] = 1
        return words


@compiled
def _level(
    levelled: Ints,
    part: Ints,
    firsts: Ints,
    counts: Ints,
    dcs: Ints,
    gains: Ints,
    fraction: int,
    shift: int,
    bits: int,
) -> None:
    """Fills `levelled` with a run of `part` for each burst, less its DC and times its gain."""
    for burst in range(len(counts)):
        run, dc, gain = part[firsts[burst] :], dcs[burst], gains[burst]
        for n in range(counts[burst]):
            levelled[n] = saturate(round_shift(((run[n] << fraction) - dc) * gain, shift), bits)
        levelled = levelled[counts[burst] :]


@compiled
def _ramps(steps: Ints, elapsed: Ints, counts: Ints) -> Ints:
    """The phases of those runs, each `elapsed` samples into its burst."""
    phases, done = np.empty(counts.sum(), np.int64), 0
    for burst in range(len(counts)):
        run, step, first = phases[done:], steps[burst], elapsed[burst]
        for n in range(counts[burst]):
            run[n] = step * (first + n)
        done += counts[burst]
    return phases
