"""The FFT, bit for bit. Every form, with any number of lanes, gives these same codes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.kernels.fft import PRODUCT_GUARD_BITS, FftConfig, bit_reversal
from ofdmsync_golden.config.lanes import one_by_one, one_lane, side_by_side
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift, saturate
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.multiplier import Pair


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
    words = np.array([i, q], np.int64).reshape(2, -1, config.size)
    exchange = np.full(shape[:-1], inverse, bool).ravel()
    overflow = _transform(words, exchange, *fft_tables(config))
    if config.order == "natural":
        words = words[..., bit_reversal(config.size)]
    return Spectrum(words[0].reshape(shape), words[1].reshape(shape), overflow.reshape(shape[:-1]))


@cache
def fft_tables(config: FftConfig) -> tuple[Ints, Ints, int]:
    """The passes, their twiddles [pass, (cos, sin), word], and the bits to drop from a product."""
    passes = [(each.radix, each.stride, each.shift, each.bits) for each in config.passes]
    blocks = [each.block for each in config.passes[:-1]]
    twiddles = [np.tile(config.twiddles(block), config.size // block) for block in blocks]
    return np.array(passes), np.array(twiddles), config.twiddle_point - PRODUCT_GUARD_BITS


@compiled
def _transform(words: Ints, exchange: Flags, passes: Ints, twiddles: Ints, drop: int) -> Flags:
    """In place, on [(i, q), frame, word]. Tells which frames saturated."""
    overflow = np.zeros(len(exchange), np.bool_)
    for frame in range(len(exchange)):
        # Exchanging the parts before and after a forward transform gives the inverse one.
        i, q = words[int(exchange[frame]), frame], words[1 - int(exchange[frame]), frame]
        overflow[frame] = transform_frame(i, q, passes, twiddles, drop)
    return overflow


@jitable
def transform_frame(i: Ints, q: Ints, passes: Ints, twiddles: Ints, drop: int) -> bool:
    """Forward, in place and bit-reversed, by `fft_tables`. Tells whether any word saturated."""
    overflow = False
    for number, (radix, stride, shift, bits) in enumerate(passes):
        _butterflies(i, q, radix, stride)
        overflow |= _round_and_saturate(i, shift, bits) | _round_and_saturate(q, shift, bits)
        if stride > 1:
            _rotate(i, q, twiddles[number, 0], twiddles[number, 1], drop)
            overflow |= _round_and_saturate(i, 0, bits) | _round_and_saturate(q, 0, bits)
    return overflow


@jitable
def _butterflies(i: Ints, q: Ints, radix: int, stride: int) -> None:
    """Exact DFTs of `radix` points, left in bit-reversed places."""
    half = radix // 2 * stride
    for start in range(0, len(i), radix * stride):
        for n in range(start, start + half):
            i[n], i[n + half] = i[n] + i[n + half], i[n] - i[n + half]
            q[n], q[n + half] = q[n] + q[n + half], q[n] - q[n + half]
        if radix == 4:
            for a in range(start, start + stride):
                b, c, d = a + stride, a + 2 * stride, a + 3 * stride
                i[a], i[b], q[a], q[b] = i[a] + i[b], i[a] - i[b], q[a] + q[b], q[a] - q[b]
                i[c], i[d], q[c], q[d] = i[c] + q[d], i[c] - q[d], q[c] - i[d], q[c] + i[d]


@jitable
def _round_and_saturate(part: Ints, shift: int, bits: int) -> bool:
    """Round and saturate. Tells whether any word saturated."""
    changed = False
    for n in range(len(part)):
        rounded = round_even(part[n], shift) if shift > 0 else part[n] << -shift
        part[n] = saturate(rounded, bits)
        changed |= part[n] != rounded
    return changed


@jitable
def _rotate(i: Ints, q: Ints, cosine: Ints, sine: Ints, drop: int) -> None:
    """Times the twiddle factors, by three products that are truncated before they are summed."""
    for n in range(len(i)):
        odd = (i[n] + q[n]) & 1
        shared = ((i[n] + q[n] - odd) * cosine[n] >> drop) + (odd * cosine[n] >> drop)
        from_q, from_i = q[n] * (cosine[n] + sine[n]) >> drop, i[n] * (cosine[n] - sine[n]) >> drop
        i[n] = round_shift(shared - from_q, PRODUCT_GUARD_BITS)
        q[n] = round_shift(shared - from_i, PRODUCT_GUARD_BITS)


class FftModel(Model[FftConfig]):
    """Answers a frame at its `last`, or as soon as it has `size` samples."""

    def __init__(self, config: FftConfig) -> None:
        super().__init__(config)
        self._unfinished = one_lane(config.port("samples")).empty()

    def advance(self, words: Vectors) -> Vectors:
        config, port = self.config, self.config.port("bins")
        frames, status = self._frames(one_by_one(config.port("samples"), words["samples"]))
        inverse = frames["inverse"][:, 0] if config.direction == "per-frame" else False
        i, q, overflow = fixed_fft(config, frames["i"], frames["q"], inverse)
        status = np.where(overflow, Status.OVERFLOW, status)
        bins = one_lane(port).bursts(i=i, q=q, index=config.bin_indices)
        return {
            "bins": side_by_side(port, bins),
            "result": config.port("result").words(status=status, last=1),
        }

    def _frames(self, new: Words) -> tuple[Words, Ints]:
        """The frames that `new` completes, padded or cut to size, and the status of each."""
        size, port = self.config.size, one_lane(self.config.port("samples"))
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


class FrameFft:
    """Frames [..., point] through an FFT, in natural order. `overflowed` tells of all of them."""

    def __init__(self, config: FftConfig) -> None:
        self._config, self._order = config, config.bin_indices
        self.overflowed = False

    def __call__(self, frame: Pair, *, inverse: bool = False) -> Pair:
        i, q, overflow = fixed_fft(self._config, *frame, inverse)
        self.overflowed |= bool(np.any(overflow))
        return Pair(i, q).at((..., self._order))
