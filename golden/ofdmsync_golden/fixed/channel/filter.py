"""The filter stages of the channel estimators, bit for bit, on batches of frames."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.channel.filter import FilterConfig, Pass
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import narrow


class Frames(NamedTuple):
    """The words between stages: codes and `clipped` as [frame, word]."""

    words: Pair
    clipped: Flags


def limited(exact: Pair, shift: int, bits: int) -> Frames:
    """Rounded and saturated."""
    wide = exact.map(narrow, shift, 63)
    words = wide.map(saturate, bits)
    return Frames(words, (words.i != wide.i) | (words.q != wide.q))


def run_filter(config: FilterConfig, frames: Frames, bank: int) -> Frames:
    """What a `Filter` or a `TransformSmoother` gives for frames that all use one bank."""
    memory = _Memory(config, frames, bank)
    if isinstance(config, TransformConfig):
        return _through_taps(config, memory)
    for one in config.passes[:-1]:
        memory.store(one)
    words, clipped = memory.sums(config.passes[-1])
    rows = config.passes[-1].rows
    clipped = clipped | memory.clipped[:, None, None]
    return Frames(words.map(np.reshape, (-1, rows)), clipped.reshape(-1, rows))


class _Memory:
    def __init__(self, config: FilterConfig, frames: Frames, bank: int) -> None:
        self._config, self._bank = config, bank
        self.clipped: Flags = np.asarray(frames.clipped.any(axis=1))
        self._words = Pair(*np.zeros((2, len(self.clipped), config.memory_words), np.int64))
        self.write(np.array(config.places), frames.words)

    def write(self, places: Ints, words: Pair) -> None:
        self._words.i[:, places], self._words.q[:, places] = words

    def read(self, places: Ints) -> Pair:
        return self._words.at((slice(None), places))

    def sums(self, one: Pass) -> Frames:
        """As [frame in, frame out, row]."""
        config = self._config
        codes = config.codes[one.name]
        weights = codes[min(self._bank, len(codes) - 1)]
        patterns = np.arange(one.rows) if one.patterns is None else one.patterns
        exact = _weighted_sums(*self._words, one.starts, patterns, *Pair.from_complex(weights))
        return limited(Pair(*exact), config.point, config.word_bits)

    def store(self, one: Pass) -> None:
        assert one.target is not None
        words, clipped = self.sums(one)
        self.write(one.target + np.arange(one.rows), words.at((slice(None), 0)))
        self.clipped = self.clipped | clipped.any(axis=(1, 2))

    def transform(self, fft: FftConfig, places: Ints, inverse: bool) -> Pair:
        i, q, overflow = fixed_fft(fft, *self.read(places), inverse)
        self.clipped = self.clipped | overflow
        return Pair(i, q)


@njit(cache=True)
def _weighted_sums(i: Ints, q: Ints, starts: Ints, patterns: Ints, real: Ints, imag: Ints) -> Ints:
    """Of words [frame, place] and weights [frame out, pattern, term]: [part, frame, out, row]."""
    sums = np.zeros((2, len(i), len(real), len(starts)), np.int64)
    for taken, given, row in np.ndindex(sums.shape[1:]):
        a, b = real[given, patterns[row]], imag[given, patterns[row]]
        x, y = i[taken, starts[row] :], q[taken, starts[row] :]
        total_i = total_q = 0
        # Words past the end would only meet weights of zero.
        for term in range(min(len(a), len(x))):
            total_i += x[term] * a[term] - y[term] * b[term]
            total_q += y[term] * a[term] + x[term] * b[term]
        sums[0, taken, given, row], sums[1, taken, given, row] = total_i, total_q
    return sums


def _through_taps(config: TransformConfig, memory: _Memory) -> Frames:
    size, comb = config.size, np.arange(config.comb_size)
    taps = memory.transform(config.inverse_fft, comb, inverse=True)
    memory.write(size + (comb - config.first_tap) % len(comb), taps)
    for one in config.passes:
        memory.store(one)
    weighted = 2 * size + (np.arange(size) - config.first_tap) % size
    response = memory.transform(config.forward_fft, weighted, inverse=False)
    return Frames(response, np.repeat(memory.clipped[:, None], size, axis=1))
