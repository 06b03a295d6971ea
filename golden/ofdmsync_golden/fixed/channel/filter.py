"""The filter stages of the channel estimators, bit for bit, on batches of frames."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.channel.filter import FilterConfig, Pass
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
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
        """Words past the end only ever meet weights of zero."""
        return self._words.at((slice(None), places % self._config.memory_words))

    def sums(self, one: Pass) -> Frames:
        """As [frame in, frame out, row]."""
        config = self._config
        codes = config.codes[one.name]
        weights = codes[min(self._bank, len(codes) - 1)]
        weights = weights if one.patterns is None else weights[:, one.patterns]
        words = self.read(one.starts[None, :, None] + np.arange(one.terms))
        return limited(dot(words, Pair.from_complex(weights)), config.point, config.word_bits)

    def store(self, one: Pass) -> None:
        assert one.target is not None
        words, clipped = self.sums(one)
        self.write(one.target + np.arange(one.rows), words.at((slice(None), 0)))
        self.clipped = self.clipped | clipped.any(axis=(1, 2))

    def transform(self, fft: FftConfig, places: Ints, inverse: bool) -> Pair:
        i, q, overflow = fixed_fft(fft, *self.read(places), inverse)
        self.clipped = self.clipped | overflow
        return Pair(i, q)


def _through_taps(config: TransformConfig, memory: _Memory) -> Frames:
    size, comb = config.size, np.arange(config.comb_size)
    taps = memory.transform(config.inverse_fft, comb, inverse=True)
    memory.write(size + (comb - config.first_tap) % len(comb), taps)
    for one in config.passes:
        memory.store(one)
    weighted = 2 * size + (np.arange(size) - config.first_tap) % size
    response = memory.transform(config.forward_fft, weighted, inverse=False)
    return Frames(response, np.repeat(memory.clipped[:, None], size, axis=1))
