"""The FFT, bit for bit. The streaming and the folded form give these same codes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.kernels.fft import PRODUCT_GUARD_BITS, FftConfig, Pass, bit_reversal
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift, saturate
from ofdmsync_golden.fixed.model import Model


class Spectrum(NamedTuple):
    """Codes [..., size] in the config's order, and whether each frame [...] saturated."""

    i: Ints
    q: Ints
    overflow: Flags


def fixed_fft(config: FftConfig, i: Ints, q: Ints, inverse: ArrayLike = False) -> Spectrum:
    """Transform whole frames of codes [..., size].

    `inverse` is one flag, or one for each frame; only a per-frame config reads it.
    """
    shape = np.shape(i)
    assert shape[-1] == config.size, "pad or cut each frame to the config's size"
    if config.direction != "per-frame":
        inverse = config.direction == "inverse"
    # Exchanging the parts before and after a forward transform gives the inverse one.
    exchange = np.broadcast_to(inverse, shape[:-1]).reshape(-1, 1)
    words = np.array([i, q], np.int64).reshape(2, -1, config.size)
    words = np.where(exchange, words[::-1], words)
    overflow = np.zeros(len(exchange), bool)
    for step in config.passes:
        words = _butterflies(words, step)
        words = round_even(words, step.shift) if step.shift > 0 else words << -step.shift
        words = _limit(words, step.bits, overflow)
        if not step.is_final:
            words = _limit(_rotate(config, words, step.block), step.bits, overflow)
    words = np.where(exchange, words[::-1], words)
    if config.order == "natural":
        words = words[..., bit_reversal(config.size)]
    return Spectrum(words[0].reshape(shape), words[1].reshape(shape), overflow.reshape(shape[:-1]))


def _butterflies(words: Ints, step: Pass) -> Ints:
    """Exact DFTs of `step.radix` points, left in bit-reversed places."""
    groups = words.reshape(2, -1, step.radix, step.stride)
    points = [groups[:, :, n] for n in range(step.radix)]
    if step.radix == 2:
        sums = [points[0] + points[1], points[0] - points[1]]
    else:
        even, odd = points[0] + points[2], points[1] + points[3]
        ahead, (i, q) = points[0] - points[2], points[1] - points[3]
        turned = np.array([q, -i])
        sums = [even + odd, even - odd, ahead + turned, ahead - turned]
    return np.stack(sums, axis=2).reshape(words.shape)


def _limit(words: Ints, bits: int, overflow: Flags) -> Ints:
    """Saturate, and mark in `overflow` the frames that this changed."""
    limited: Ints = saturate(words, bits)
    overflow |= (limited != words).any(axis=(0, 2))
    return limited


def _rotate(config: FftConfig, words: Ints, block: int) -> Ints:
    """Times the twiddle factors, by three products that are cut short before they are summed."""
    cosine, sine = _twiddles(config, block)
    (i, q), cut = words, config.twiddle_point - PRODUCT_GUARD_BITS
    odd = (i + q) & 1
    shared = ((i + q - odd) * cosine >> cut) + (odd * cosine >> cut)
    others = np.array([q * (cosine + sine), i * (cosine - sine)]) >> cut
    return round_shift(shared - others, PRODUCT_GUARD_BITS)


@cache
def _twiddles(config: FftConfig, block: int) -> Ints:
    return np.tile(config.twiddles(block), config.size // block)


class FftModel(Model[FftConfig]):
    """Answers a frame at its `last`, or as soon as it has `size` words."""

    def __init__(self, config: FftConfig) -> None:
        super().__init__(config)
        self._unfinished = config.port("samples").empty()

    def advance(self, words: Vectors) -> Vectors:
        config = self.config
        frames, status = self._frames(words["samples"])
        inverse = frames["inverse"][:, 0] if config.direction == "per-frame" else False
        i, q, overflow = fixed_fft(config, frames["i"], frames["q"], inverse)
        status = np.where(overflow, Status.OVERFLOW, status)
        return {
            "bins": config.port("bins").bursts(i=i, q=q, index=config.bin_indices),
            "result": config.port("result").words(status=status, last=1),
        }

    def _frames(self, new: Words) -> tuple[Words, Ints]:
        """The frames that `new` completes, padded or cut to size, and the status of each."""
        size, port = self.config.size, self.config.port("samples")
        answered = len(self._unfinished) == size
        words = port.join([self._unfinished, new])
        edges = np.concatenate([[0], np.flatnonzero(words["last"]) + 1, [len(words)]])
        starts, lengths = edges[:-1], np.diff(edges)
        self._unfinished = words[starts[-1] :][:size]
        due = slice(int(answered), None if lengths[-1] >= size else -1)
        starts, lengths = starts[due], lengths[due]
        frames = np.zeros((len(starts), size), port.dtype)
        given = np.arange(size) < lengths[:, None]
        frames[given] = words[(starts[:, None] + np.arange(size))[given]]
        whole = np.where(frames["last"][:, -1], Status.OK, Status.LONG)
        return frames, np.where(lengths < size, Status.SHORT, whole)
