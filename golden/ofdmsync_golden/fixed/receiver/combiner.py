"""The combining of antennas and streams, bit for bit. Its config has the formulas.

`bins` is [antenna, (level, angle, ...), position], and `gains` [frame, antenna, (level, angle),
position]. Its frames are the first stream's gains, the second's, and then the determinants.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.receiver.combiner import DETERMINANT_OCTAVES, CombinerConfig
from ofdmsync_golden.config.receiver.frame import Spatial, Symbol
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    DETERMINANTS,
    GUARD_BITS,
    PILOTS,
)
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.receiver.polar import Cartesian, cartesian_tables, to_cartesian

LEVEL, ANGLE = range(2)
STREAMS = 2
"""The frames of `gains` before the determinants."""


class Combiner(NamedTuple):
    cartesian: Cartesian
    half_turn: int
    determinants: int
    rise_shift: int
    rises: Ints
    noise_levels: Ints
    earlier: Ints
    """The bins of a pair's first symbol."""


def combiner_stage(c: CombinerConfig, words: int) -> Combiner:
    constants = 1 << c.polar.fine_bits - 1, c.determinants, c.rise_shift
    earlier = np.zeros((c.antennas, 4, words), np.int64)
    return Combiner(cartesian_tables(c.terms), *constants, c.rises, c.noise_levels, earlier)


@compiled
def combine(
    stage: Combiner, symbol: Symbol, frame: int, bins: Ints, gains: Ints
) -> tuple[Ints, Ints]:
    """One frame of carriers as [(i, q), position], and the level of each one's gain."""
    if symbol.spatial == Spatial.STREAMS.value:
        sums, levels = _mmse(stage, stage.noise_levels[symbol.grade], frame, bins, gains)
    elif symbol.spatial:
        sums, levels = _alamouti(stage, frame, bins, gains)
    else:
        levels = _norm_of_antennas(stage, gains[0])
        sums = _matched(stage, bins, gains[0], 2 * levels)
    return saturate(sums, CARRIER_BITS), levels


@compiled
def divided(stage: Combiner, bins: Ints, gains: Ints) -> Ints:
    """What one antenna alone makes of one stream, as [(i, q), position]."""
    span = gains.shape[1]
    angles = bins[ANGLE, :span] - (gains[ANGLE] << GUARD_BITS)
    return to_cartesian(stage.cartesian, bins[LEVEL, :span] - gains[LEVEL], angles)


@compiled
def relate(stage: Combiner, gains: Ints) -> Ints:
    """The determinants, the sum and the difference, as [frame, antenna, (i, q), position]."""
    antennas, raised = gains.shape[1], DETERMINANT_OCTAVES << stage.cartesian.point
    frames = np.empty((stage.determinants + 2, antennas, 2, gains.shape[3]), np.int64)
    for frame, antenna in np.ndindex(frames.shape[:2]):
        first, second = gains[0, antenna].copy(), gains[1, antenna].copy()
        partner = antenna + frame + 1
        if frame < stage.determinants and partner < antennas:
            first, second = first + gains[1, partner], second + gains[0, partner]
            first[LEVEL] += raised
            second[LEVEL] += raised
        sign = stage.half_turn * (frame != stage.determinants)
        values = to_cartesian(stage.cartesian, first[LEVEL], first[ANGLE] << GUARD_BITS)
        values += to_cartesian(stage.cartesian, second[LEVEL], (second[ANGLE] << GUARD_BITS) + sign)
        for part, n in np.ndindex(values.shape):
            frames[frame, antenna, part, n] = saturate(values[part, n], BIN_BITS)
    return frames


@jitable
def related_tag(stage: Combiner, frame: int) -> int:
    return DETERMINANTS if frame < stage.determinants else PILOTS


@jitable
def _alamouti(stage: Combiner, frame: int, bins: Ints, gains: Ints) -> tuple[Ints, Ints]:
    own, other = (bins, stage.earlier) if frame else (stage.earlier, bins)
    levels = _norm(stage, _norm_of_antennas(stage, gains[0]), _norm_of_antennas(stage, gains[1]))
    sums, span = _matched(stage, own, gains[0], 2 * levels), len(levels)
    for r, gain in enumerate(gains[1]):
        angles = (gain[ANGLE] << GUARD_BITS) - other[r, ANGLE, :span] + frame * stage.half_turn
        term_levels = other[r, LEVEL, :span] + gain[LEVEL] - 2 * levels
        sums += to_cartesian(stage.cartesian, term_levels, angles)
    return sums, levels


@jitable
def _mmse(stage: Combiner, noise: int, stream: int, bins: Ints, gains: Ints) -> tuple[Ints, Ints]:
    own, other, antennas, span = gains[stream], gains[1 - stream], len(bins), gains.shape[3]
    root = _norm_of_antennas(stage, own) + noise
    for r, q in np.ndindex(antennas, antennas):
        if r < q:
            root = _norm(stage, root, gains[STREAMS + q - r - 1, r, LEVEL])
    sums = _matched(stage, bins, own, 2 * (root - noise))
    for r, q in np.ndindex(antennas, antennas):
        if r != q:
            determinant, sign = gains[STREAMS + abs(q - r) - 1, min(r, q)], stream ^ (r > q)
            levels = bins[r, LEVEL, :span] + other[q, LEVEL] + determinant[LEVEL] - 2 * root
            angles = bins[r, ANGLE, :span] + (other[q, ANGLE] - determinant[ANGLE] << GUARD_BITS)
            sums += to_cartesian(stage.cartesian, levels, angles + sign * stage.half_turn)
    return sums, root - _norm(stage, _norm_of_antennas(stage, other), np.full(span, noise))


@jitable
def _matched(stage: Combiner, bins: Ints, gains: Ints, divisor: Ints) -> Ints:
    """Σ y h* over the antennas, less the level `divisor`."""
    span = len(divisor)
    sums, levels, angles = np.zeros((2, span), np.int64), divisor.copy(), divisor.copy()
    for r in range(len(bins)):
        for n in range(span):
            levels[n] = bins[r, LEVEL, n] + gains[r, LEVEL, n] - divisor[n]
            angles[n] = bins[r, ANGLE, n] - (gains[r, ANGLE, n] << GUARD_BITS)
        sums += to_cartesian(stage.cartesian, levels, angles)
    return sums


@jitable
def _norm_of_antennas(stage: Combiner, gains: Ints) -> Ints:
    levels = gains[0, LEVEL]
    for antenna in range(1, len(gains)):
        levels = _norm(stage, levels, gains[antenna, LEVEL])
    return levels


@jitable
def _norm(stage: Combiner, a: Ints, b: Ints) -> Ints:
    """The levels of √(a² + b²)."""
    levels = np.empty_like(a)
    for n in range(len(a)):
        apart = max(a[n] - b[n], ~(a[n] - b[n])) >> stage.rise_shift
        levels[n] = max(a[n], b[n]) + stage.rises[min(apart, len(stage.rises) - 1)]
    return levels
