"""Bit-true CORDIC rotation and vectoring. Folded and pipelined cores give these same bits."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig, CordicVectorConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.arithmetic import flat_copies, round_shift, truncate, wrap
from ofdmsync_golden.fixed.model import Model, side_band

_BLOCK = 512
"""Samples that take a micro-rotation together: few enough for the cache, enough for SIMD."""


def rotate(
    config: CordicRotateConfig, i: ArrayLike, q: ArrayLike, angle: ArrayLike
) -> tuple[Ints, Ints]:
    """The codes (i, q) of the rotated samples. The arguments broadcast; angles may be unwrapped."""
    shape, (x, y, z) = flat_copies(i, q, angle)
    x, y = (truncate(part, config.input_bits - 1 - config.point) for part in (x, y))
    z = truncate(z, config.angle_bits - config.angle_point)
    coarse, fine = np.split(config.arctangents, [config.coarse_steps])
    _rotate(x, y, z, coarse, fine, config.angle_point, config.guard_bits)
    return x.reshape(shape), y.reshape(shape)


def vector(config: CordicVectorConfig, i: ArrayLike, q: ArrayLike) -> tuple[Ints, Ints]:
    """The codes (magnitude, angle) of the samples. The arguments broadcast."""
    shape, (x, y) = flat_copies(i, q)
    angle = vector_in_place(x, y, *vectoring_tables(config))
    return x.reshape(shape), angle.reshape(shape)


@cache
def vectoring_tables(config: CordicVectorConfig) -> tuple[Ints, Ints]:
    """What `vector_in_place` needs of a config: the arctangents, and the number formats."""
    shifts = config.point - (config.input_bits - 1), config.point - config.output_point
    formats = *shifts, config.angle_point, config.angle_bits, config.growing_steps
    return np.array(config.arctangents), np.array(formats)


class CordicRotateModel(Model[CordicRotateConfig]):
    def advance(self, words: Vectors) -> Vectors:
        samples = words["samples"]
        i, q = rotate(self.config, samples["i"], samples["q"], samples["angle"])
        return {"rotated": self.config.port("rotated").words(i=i, q=q, **side_band(samples))}


class CordicVectorModel(Model[CordicVectorConfig]):
    def advance(self, words: Vectors) -> Vectors:
        samples, polar = words["samples"], self.config.port("polar")
        magnitude, angle = vector(self.config, samples["i"], samples["q"])
        return {"polar": polar.words(magnitude=magnitude, angle=angle, **side_band(samples))}


@compiled
def _rotate(
    xs: Ints, ys: Ints, zs: Ints, coarse: Ints, fine: Ints, angle_point: int, guard: int
) -> None:
    """Rotate each (x, y) by z, in place, and round the guard bits off."""
    for start in range(0, len(xs), _BLOCK):
        block = slice(start, start + _BLOCK)
        x, y, z = xs[block], ys[block], zs[block]
        for n in range(len(x)):
            quarters = round_shift(z[n], angle_point - 2)
            z[n] -= quarters << (angle_point - 2)
            if quarters & 1:
                x[n], y[n] = ~y[n], x[n]
            if quarters & 2:
                x[n], y[n] = ~x[n], ~y[n]
        for shift, arctangent in enumerate(coarse, 1):
            for n in range(len(x)):
                dx, dy = round_shift(y[n], shift), round_shift(x[n], shift)
                clockwise = z[n] < 0
                x[n] += dx if clockwise else -dx
                y[n] += -dy if clockwise else dy
                z[n] += arctangent if clockwise else -arctangent
        x0, y0, sign = x.copy(), y.copy(), np.where(z < 0, -1, 1)
        for shift, arctangent in enumerate(fine, len(coarse) + 1):
            is_final = shift == len(coarse) + len(fine)
            for n in range(len(x)):
                z[n] += arctangent if z[n] < 0 else -arctangent
                digit = sign[n] if is_final or (z[n] < 0) == (sign[n] < 0) else 0
                x[n] -= digit * round_shift(y0[n], shift)
                y[n] += digit * round_shift(x0[n], shift)
        for n in range(len(x)):
            x[n], y[n] = round_shift(x[n], guard), round_shift(y[n], guard)


@compiled
def vector_in_place(xs: Ints, ys: Ints, arctangents: Ints, formats: Ints) -> Ints:
    """Rotate each (x, y) onto the real axis, so that x is its magnitude, and give the angles."""
    input_shift, output_shift, angle_point, angle_bits, growing_steps = formats
    up, down, zs = max(input_shift, 0), max(-input_shift, 0), np.zeros_like(xs)
    for start in range(0, len(xs), _BLOCK):
        block = slice(start, start + _BLOCK)
        x, y, z = xs[block], ys[block], zs[block]
        nonzero = (x | y) != 0
        for n in range(len(x)):
            left_half = x[n] >> 63  # all ones if x < 0: then rotate by half a turn first
            x[n], y[n] = (x[n] << up >> down) ^ left_half, (y[n] << up >> down) ^ left_half
            z[n] = left_half & 1 << (angle_point - 1)
        for shift, arctangent in enumerate(arctangents):
            for n in range(len(x)):
                below = y[n] < 0
                dx, dy = round_shift(~y[n] if below else y[n], shift), round_shift(x[n], shift)
                x[n] += dx if shift < growing_steps else 0
                y[n] += dy if below else -dy
                z[n] += -arctangent if below else arctangent
        for n in range(len(x)):
            x[n] = round_shift(x[n], output_shift)
            z[n] = wrap(round_shift(z[n], angle_point - angle_bits), angle_bits) * nonzero[n]
    return zs
