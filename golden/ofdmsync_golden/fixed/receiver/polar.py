"""To levels and angles, and back, and the root sum of squares of levels, bit for bit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    GUARD_BITS,
    QUIET_OCTAVES,
    PolarConfig,
    PolarFormat,
)
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.cordic import vector_in_place, vectoring_tables
from ofdmsync_golden.fixed.kernels.nco import sine_circle
from ofdmsync_golden.fixed.model import Model, side_band
from ofdmsync_golden.fixed.parts.normaliser import normalise


class Polar(NamedTuple):
    arctangents: Ints
    formats: Ints
    levels: Ints
    """Of every magnitude, but for a tag's offset."""
    offsets: Ints


@lru_cache(maxsize=4)
def polar_stage(config: PolarConfig) -> Polar:
    point = config.polar.point
    (mantissa,), shift = normalise([np.arange(2**BIN_BITS)], BIN_BITS, point + 1, signed=False)
    levels = config.polar.logarithms[mantissa % 2**point] - (shift << point)
    return Polar(*vectoring_tables(config.cordic), levels.astype(np.int16), config.offsets)


@compiled
def to_polar(stage: Polar, words: Ints, tag: int) -> Ints:
    """From [(i, q), word] to [(level, angle), word], in place."""
    angles = vector_in_place(words[0], words[1], stage.arctangents, stage.formats)
    for n in range(len(angles)):
        words[0, n], words[1, n] = stage.levels[words[0, n]] + stage.offsets[tag], angles[n]
    return words


class PolarModel(Model[PolarConfig]):
    def advance(self, words: Vectors) -> Vectors:
        given, stage = words["words"], polar_stage(self.config)
        levels, angles = to_polar(stage, np.array([given["rx0_i"], given["rx0_q"]]), 0)
        levels += stage.offsets[given["tag"]] - stage.offsets[0]
        port = self.config.port("polar")
        return {"polar": port.words(rx0_level=levels, rx0_angle=angles, **side_band(given))}


class Cartesian(NamedTuple):
    """The tables that lead back from levels and fine angles."""

    point: int
    top_octave: int
    value_bits: int
    product_shift: int
    magnitudes: Ints
    sines: Ints


def cartesian_tables(polar: PolarFormat) -> Cartesian:
    formats = polar.point, polar.top_octave, polar.value_bits, polar.product_shift
    return Cartesian(*formats, polar.magnitudes, sine_circle(polar.phasor))


@compiled
def to_cartesian(tables: Cartesian, levels: Ints, angles: Ints) -> Ints:
    """The codes [(i, q), word] of carriers or gains."""
    point, top_octave, bits, shift, magnitudes, sines = tables
    values, mask = np.empty((2, len(levels)), np.int64), len(sines) - 1
    for n in range(len(levels)):
        quiet = min(max((top_octave << point) - 1 - levels[n], 0), (QUIET_OCTAVES << point) - 1)
        magnitude = magnitudes[quiet & (len(magnitudes) - 1)] >> (quiet >> point)
        nearest = round_shift(angles[n], GUARD_BITS)
        cos, sin = sines[(nearest + len(sines) // 4) & mask], sines[nearest & mask]
        values[0, n] = saturate(round_shift(magnitude * cos, shift), bits)
        values[1, n] = saturate(round_shift(magnitude * sin, shift), bits)
    return values


@jitable
def saturated(values: Ints, bits: int) -> Ints:
    """In place, on [(i, q), position]."""
    for n in range(values.shape[1]):
        values[0, n], values[1, n] = saturate(values[0, n], bits), saturate(values[1, n], bits)
    return values


class Rises(NamedTuple):
    """The level of √(a² + b²) above that of a, by how far b lies below a."""

    index_shift: int
    levels: Ints


@jitable
def norm(rises: Rises, a: Ints, b: Ints) -> Ints:
    """The levels of √(a² + b²)."""
    levels = np.empty_like(a)
    for n in range(len(a)):
        apart = max(a[n] - b[n], ~(a[n] - b[n])) >> rises.index_shift
        levels[n] = max(a[n], b[n]) + rises.levels[min(apart, len(rises.levels) - 1)]
    return levels


@jitable
def norm_of_antennas(rises: Rises, gains: Ints, raised: int) -> Ints:
    """The `norm` over gains [antenna, (level, angle), position], plus the level `raised`."""
    levels = gains[0, 0].copy()
    for antenna in range(1, len(gains)):
        levels = norm(rises, levels, gains[antenna, 0])
    for n in range(len(levels)):
        levels[n] += raised
    return levels
