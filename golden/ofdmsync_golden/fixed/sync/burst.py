"""The bit-true burst output: it cuts the stream into bursts and corrects each."""

import numpy as np
from numba import njit

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.sync.history import History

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

    def push(self, i: History, q: History, new: Words, stop: int, ending: bool) -> Words:
        """The words of the open burst and of the `new` ones, up to sample `stop`."""
        config, bursts = self._config, np.concatenate([self._open, new])
        stop = max(stop, self.position, *bursts["start"][-1:])
        ends = np.append(bursts["start"], stop if ending else _NEVER)[1:]
        ends = np.minimum(ends, bursts["start"] + (config.burst_samples or _NEVER))
        firsts = np.maximum(bursts["start"], self.position)
        counts = np.maximum(np.minimum(ends, stop) - firsts, 0)
        self._open, self.position = bursts[-1:], stop

        formats = (config.mean.fraction, config.level.gain_shift, config.output_bits)
        levelled = _level(i.values, q.values, i.start, bursts, firsts, counts, *formats)
        words = np.zeros(counts.sum(), config.port("burst").dtype)
        words["i"], words["q"] = derotate(config.nco, *levelled)
        words["last"][np.cumsum(counts)[(counts > 0) & (ends <= stop)] - 1] = 1
        return words


@njit(cache=True)
def _level(
    i: Ints,
    q: Ints,
    origin: int,
    bursts: Words,
    firsts: Ints,
    counts: Ints,
    fraction: int,
    shift: int,
    bits: int,
) -> Ints:
    """The rows i, q and phase: `counts` samples of each burst, without DC and times the gain."""
    levelled, done = np.empty((3, counts.sum()), np.int64), 0
    for index in range(len(bursts)):
        burst, first, count = bursts[index], firsts[index], counts[index]
        gain, step, elapsed = burst["gain"], burst["step"], first - burst["start"]
        for row, part, dc in ((0, i, burst["dc_i"]), (1, q, burst["dc_q"])):
            source, out = part[first - origin :], levelled[row, done:]
            for n in range(count):
                out[n] = saturate(round_shift(((source[n] << fraction) - dc) * gain, shift), bits)
        phases = levelled[2, done:]
        for n in range(count):
            phases[n] = step * (elapsed + n)
        done += count
    return levelled
