"""The filter stages of the channel estimators, bit for bit, on batches of frames."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.channel.filter import FilterConfig, Pass
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.parts.multiplier import Pair


class Frames(NamedTuple):
    """The words between stages: codes and `clipped` as [frame, word]."""

    words: Pair
    clipped: Flags


def round_and_saturate(exact: Pair, shift: int, bits: int) -> Frames:
    """Rounded and saturated."""
    words, clipped = _round_and_saturate(np.array(exact).reshape(2, -1), shift, bits)
    return Frames(Pair(*words.reshape(2, *exact.i.shape)), clipped.reshape(exact.i.shape))


@compiled
def _round_and_saturate(words: Ints, shift: int, bits: int) -> tuple[Ints, Flags]:
    """In place, on [(i, q), word]."""
    clipped = np.zeros(words.shape[1], np.bool_)
    for part, n in np.ndindex(words.shape):
        wide = round_shift(words[part, n] << max(-shift, 0), max(shift, 0))
        words[part, n] = saturate(wide, bits)
        clipped[n] |= words[part, n] != wide
    return words, clipped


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
    return Frames(words.map(np.ndarray.reshape, -1, rows), clipped.reshape(-1, rows))


def filter_frame(config: FilterConfig, words: Ints, bank: int) -> Pair:
    """`run_filter` for one frame [(i, q), word] that gives one, without the flags' bookkeeping."""
    memory = np.zeros((2, 1, config.memory_words), np.int64)
    memory[:, 0, _places(config)] = words
    for one in config.passes:
        exact = _weighted_sums(memory[0], memory[1], *_weights(config, one, bank))
        words, _ = _round_and_saturate(exact[:, 0, 0], config.point, config.word_bits)
        if one.target is not None:
            memory[:, 0, one.target : one.target + one.rows] = words
    return Pair(words[0], words[1])


class _Memory:
    def __init__(self, config: FilterConfig, frames: Frames, bank: int) -> None:
        self._config, self._bank = config, bank
        self.clipped: Flags = np.asarray(frames.clipped.any(axis=1))
        self._words = Pair(*np.zeros((2, len(self.clipped), config.memory_words), np.int64))
        self.write(_places(config), frames.words)

    def write(self, places: Ints, words: Pair) -> None:
        self._words.i[:, places], self._words.q[:, places] = words

    def read(self, places: Ints) -> Pair:
        return self._words.at((slice(None), places))

    def sums(self, one: Pass) -> Frames:
        """As [frame in, frame out, row]."""
        config = self._config
        exact = _weighted_sums(*self._words, *_weights(config, one, self._bank))
        return round_and_saturate(Pair(*exact), config.point, config.word_bits)

    def store(self, one: Pass) -> None:
        assert one.target is not None
        words, clipped = self.sums(one)
        self.write(one.target + np.arange(one.rows), words.at((slice(None), 0)))
        self.clipped = self.clipped | clipped.any(axis=(1, 2))

    def transform(self, fft: FftConfig, places: Ints, inverse: bool) -> Pair:
        i, q, overflow = fixed_fft(fft, *self.read(places), inverse)
        self.clipped = self.clipped | overflow
        return Pair(i, q)


@lru_cache(maxsize=8)
def _places(config: FilterConfig) -> Ints:
    return np.array(config.places)


@lru_cache(maxsize=32)
def _weights(config: FilterConfig, one: Pass, bank: int) -> tuple[Ints, ...]:
    """The further arguments of `_weighted_sums`."""
    codes = config.codes[one.name]
    patterns = np.arange(one.rows) if one.patterns is None else one.patterns
    return one.starts, patterns, *Pair.from_complex(codes[min(bank, len(codes) - 1)])


@compiled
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
