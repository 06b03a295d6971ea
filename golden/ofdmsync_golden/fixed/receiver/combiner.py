"""The combining of antennas and streams, bit for bit. Its config has the formulas.

`bins` is [antenna, (level, angle, ...), position], and `gains` [frame, antenna, (level, angle),
position]. Its frames are the first stream's gains, the second's, and then the determinants.
Where an LSB does not matter, a complement stands for a negative.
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
from ofdmsync_golden.fixed.receiver.polar import (
    Cartesian,
    Rises,
    cartesian_tables,
    norm,
    norm_of_antennas,
    saturated,
    to_cartesian,
)

LEVEL, ANGLE = range(2)
STREAMS = 2
"""The frames of `gains` before the determinants."""


class Combiner(NamedTuple):
    cartesian: Cartesian
    half_turn: int
    determinants: int
    rises: Rises
    noise_levels: Ints
    earlier: Ints
    """The bins of a pair's first symbol."""


def combiner_stage(c: CombinerConfig, words: int) -> Combiner:
    constants = 1 << c.polar.fine_bits - 1, c.determinants, Rises(c.rise_shift, c.rises)
    earlier = np.zeros((c.antennas, 4, words), np.int64)
    return Combiner(cartesian_tables(c.terms), *constants, c.noise_levels, earlier)


@compiled
def combine(
    stage: Combiner, symbol: Symbol, frame: int, bins: Ints, gains: Ints
) -> tuple[Ints, Ints]:
    """One frame of carriers as [(i, q), position], and the level of each one's gain."""
    antennas, span, sign = len(bins), gains.shape[3], frame * stage.half_turn
    is_mmse, noise = symbol.spatial == Spatial.STREAMS.value, stage.noise_levels[symbol.grade]
    is_paired, rises = symbol.spatial == Spatial.PAIR_SECOND.value, stage.rises
    own, other = gains[frame * is_mmse], gains[1 - frame * is_mmse]
    y, other_y = (stage.earlier, bins) if is_paired and not frame else (bins, stage.earlier)

    root, rest = norm_of_antennas(rises, own, noise * is_mmse), np.full(span, noise)
    if is_paired:
        root = norm(rises, root, norm_of_antennas(rises, other, 0))
    for r in range(antennas * is_mmse):
        for q in range(r + 1, antennas):
            root = norm(rises, root, gains[STREAMS + q - r - 1, r, LEVEL])

    sums, term = np.zeros((2, span), np.int64), np.empty((2, span), np.int64)
    for r in range(antennas):
        for n in range(span):
            term[LEVEL, n] = y[r, LEVEL, n] + own[r, LEVEL, n] + 2 * (noise * is_mmse - root[n])
            term[ANGLE, n] = y[r, ANGLE, n] - (own[r, ANGLE, n] << GUARD_BITS)
        _add(stage, sums, term)
        if is_paired:
            for n in range(span):
                term[LEVEL, n] = other_y[r, LEVEL, n] + other[r, LEVEL, n] - 2 * root[n]
                term[ANGLE, n] = (other[r, ANGLE, n] << GUARD_BITS) + ~other_y[r, ANGLE, n] + sign
            _add(stage, sums, term)
        for q in range(antennas * is_mmse):
            if q != r:
                d, turn = (
                    gains[STREAMS + abs(q - r) - 1, min(r, q)],
                    sign + (r > q) * stage.half_turn,
                )
                for n in range(span):
                    angle = other[q, ANGLE, n] - d[ANGLE, n] << GUARD_BITS
                    term[LEVEL, n] = y[r, LEVEL, n] + other[q, LEVEL, n] + d[LEVEL, n] - 2 * root[n]
                    term[ANGLE, n] = y[r, ANGLE, n] + angle + turn
                _add(stage, sums, term)
    if is_mmse:
        rest = norm(rises, norm_of_antennas(rises, other, 0), rest)
        for n in range(span):
            root[n] -= rest[n]
    return saturated(sums, CARRIER_BITS), root


@compiled
def divided(stage: Combiner, bins: Ints, gains: Ints) -> Ints:
    """What one antenna alone makes of one stream, as [(i, q), position]."""
    term = np.empty_like(gains)
    for n in range(gains.shape[1]):
        term[LEVEL, n] = bins[LEVEL, n] + ~gains[LEVEL, n]
        term[ANGLE, n] = bins[ANGLE, n] + (~gains[ANGLE, n] << GUARD_BITS)
    return to_cartesian(stage.cartesian, term[LEVEL], term[ANGLE])


def relate(stage: Combiner, gains: Ints) -> list[tuple[Ints, int]]:
    """The determinants, the sum and the difference, each [antenna, (i, q), position] and a tag."""
    antennas, frames = gains.shape[1], []
    for frame in range(stage.determinants + 2):
        terms, is_determinant = gains[:STREAMS].copy(), frame < stage.determinants
        if is_determinant:
            paired = terms[:, : antennas - frame - 1]
            paired += gains[1::-1, frame + 1 :]
            paired[:, :, LEVEL] += DETERMINANT_OCTAVES << stage.cartesian.point
        terms[:, :, ANGLE] <<= GUARD_BITS
        terms[1, :, ANGLE] += stage.half_turn * (frame != stage.determinants)
        parts = to_cartesian(stage.cartesian, *(terms[:, :, n].ravel() for n in (LEVEL, ANGLE)))
        sums = parts.reshape(2, STREAMS, antennas, -1).sum(axis=1).swapaxes(0, 1)
        frames.append((saturate(sums.copy(), BIN_BITS), DETERMINANTS if is_determinant else PILOTS))
    return frames


@jitable
def _add(stage: Combiner, sums: Ints, term: Ints) -> None:
    values = to_cartesian(stage.cartesian, term[LEVEL], term[ANGLE])
    for n in range(values.shape[1]):
        sums[0, n], sums[1, n] = sums[0, n] + values[0, n], sums[1, n] + values[1, n]
