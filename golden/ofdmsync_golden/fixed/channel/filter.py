"""The filter stages of the channel estimators, bit for bit, on batches of frames."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.channel.filter import FilterConfig, FilterPass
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
    """`exact / 2**shift` in words of `bits`, and which of them saturated."""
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
    memory = _FilterMemory(config, frames, bank)
    if isinstance(config, TransformConfig):
        return _smooth_by_fft(config, memory)
    for filter_pass in config.passes[:-1]:
        memory.store(filter_pass)
    words, clipped = memory.sums(config.passes[-1])
    rows = config.passes[-1].rows
    clipped = clipped | memory.clipped[:, None, None]
    return Frames(words.map(np.ndarray.reshape, -1, rows), clipped.reshape(-1, rows))


class _FilterMemory:
    def __init__(self, config: FilterConfig, frames: Frames, bank: int) -> None:
        self._config, self._bank = config, bank
        self.clipped: Flags = np.asarray(frames.clipped.any(axis=1))
        self._words = Pair(*np.zeros((2, len(self.clipped), config.memory_words), np.int64))
        self.write(_places(config), frames.words)

    def write(self, places: Ints, words: Pair) -> None:
        self._words.i[:, places], self._words.q[:, places] = words

    def read(self, places: Ints) -> Pair:
        return self._words.at((slice(None), places))

    def sums(self, filter_pass: FilterPass) -> Frames:
        """The rows of a pass, as [frame in, frame out, row]."""
        config = self._config
        exact = weighted_sums(*self._words, pass_tables(config, filter_pass), self._bank)
        return round_and_saturate(Pair(*exact), config.point, config.word_bits)

    def store(self, filter_pass: FilterPass) -> None:
        assert filter_pass.target is not None
        words, clipped = self.sums(filter_pass)
        self.write(filter_pass.target + np.arange(filter_pass.rows), words.at((slice(None), 0)))
        self.clipped = self.clipped | clipped.any(axis=(1, 2))

    def transform(self, fft: FftConfig, places: Ints, inverse: bool) -> Pair:
        i, q, overflow = fixed_fft(fft, *self.read(places), inverse)
        self.clipped = self.clipped | overflow
        return Pair(i, q)


@lru_cache(maxsize=8)
def _places(config: FilterConfig) -> Ints:
    return np.array(config.places)


class PassTables(NamedTuple):
    """A `FilterPass` for compiled code. The weights' parts are [bank, out, pattern, term]."""

    starts: Ints
    patterns: Ints
    real: Ints
    imag: Ints


@lru_cache(maxsize=32)
def pass_tables(config: FilterConfig, filter_pass: FilterPass) -> PassTables:
    patterns = np.arange(filter_pass.rows) if filter_pass.patterns is None else filter_pass.patterns
    weights = Pair.from_complex(config.codes[filter_pass.name]).map(np.ascontiguousarray)
    return PassTables(filter_pass.starts, patterns, *weights)


@compiled
def weighted_sums(i: Ints, q: Ints, tables: PassTables, bank: int) -> Ints:
    """From words [frame, place] to [(i, q), frame, out, row]."""
    starts, patterns, bank = tables.starts, tables.patterns, min(bank, len(tables.real) - 1)
    real, imag = tables.real[bank], tables.imag[bank]
    sums = np.zeros((2, len(i), len(real), len(starts)), np.int64)
    for frame, out, row in np.ndindex(sums.shape[1:]):
        a, b = real[out, patterns[row]], imag[out, patterns[row]]
        x, y = i[frame, starts[row] :], q[frame, starts[row] :]
        total_i = total_q = 0
        # Words past the end would only meet weights of zero.
        for term in range(min(len(a), len(x))):
            total_i += x[term] * a[term] - y[term] * b[term]
            total_q += y[term] * a[term] + x[term] * b[term]
        sums[0, frame, out, row], sums[1, frame, out, row] = total_i, total_q
    return sums


def _smooth_by_fft(config: TransformConfig, memory: _FilterMemory) -> Frames:
    size, comb = config.size, np.arange(config.comb_size)
    taps = memory.transform(config.inverse_fft, comb, inverse=True)
    memory.write(size + (comb - config.first_tap) % len(comb), taps)
    for filter_pass in config.passes:
        memory.store(filter_pass)
    weighted = 2 * size + (np.arange(size) - config.first_tap) % size
    response = memory.transform(config.forward_fft, weighted, inverse=False)
    return Frames(response, np.repeat(memory.clipped[:, None], size, axis=1))
