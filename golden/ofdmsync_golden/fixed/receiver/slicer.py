"""Hard decisions on the equalised carriers, and the image in their errors, bit for bit."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import jitable
from ofdmsync_golden.config.receiver.equalise import NEAR_BITS, EqualiseConfig
from ofdmsync_golden.config.receiver.frame import DATA, FINAL_DATA, TURN_BITS, Symbol
from ofdmsync_golden.config.receiver.image import IMAGE_CELLS
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT, GUARD_BITS
from ofdmsync_golden.fixed.arithmetic import wrap


class Slicer(NamedTuple):
    shift: int
    level_point: int
    fine_bits: int
    ranks: Ints
    points: Ints
    trusted_grades: Ints
    image_sums: Ints
    """For each antenna, over the burst so far: the errors' I and Q, as an image of 1 would give
    them, and a count."""


def slicer_tables(c: EqualiseConfig) -> Slicer:
    slicer, sums = c.slicer, np.zeros((c.combiner.antennas, 3), np.int64)
    formats = CARRIER_POINT - slicer.point, c.polar.point, c.polar.fine_bits
    return Slicer(*formats, slicer.ranks, slicer.points, slicer.trusted_grades, sums)


@jitable
def decide(slicer: Slicer, symbol: Symbol, cells: Ints, values: Ints, observations: Ints) -> Ints:
    """Takes the nearest points out of each antenna's `observations`.

    Gives their errors, as [(i, q, whether it counts), position].
    """
    ranks, points = slicer.ranks[symbol.modulation], slicer.points[:, symbol.modulation]
    is_trusted = symbol.grade >= slicer.trusted_grades[symbol.modulation]
    errors = np.zeros((3, values.shape[1]), np.int64)
    for n in range(values.shape[1]):
        if cells[n] != DATA and cells[n] != FINAL_DATA:
            continue
        # Decide in the first quadrant. A complement stands for a negative.
        left, below = values[0, n] >> 63, values[1, n] >> 63
        i, q = values[0, n] ^ left, values[1, n] ^ below
        rank_i = ranks[min(i >> slicer.shift, len(ranks) - 1)]
        rank_q = ranks[min(q >> slicer.shift, len(ranks) - 1)]
        errors[0, n] = i - points[0, rank_i, rank_q] ^ left
        errors[1, n] = q - points[1, rank_i, rank_q] ^ below
        errors[2, n] = is_trusted and _is_near(errors[0, n], errors[1, n])
        angle = (points[3, rank_i, rank_q] ^ left ^ below) + (left << (slicer.fine_bits - 1))
        for r in range(len(observations)):
            observations[r, 0, n] -= points[2, rank_i, rank_q]
            observations[r, 1, n] = wrap(observations[r, 1, n] - angle, slicer.fine_bits)
            observations[r, 2, n] = is_trusted * points[4, rank_i, rank_q]
    return errors


@jitable
def gather_image(
    slicer: Slicer, antenna: int, errors: Ints, values: Ints, alone: Ints, bins: Ints, gains: Ints
) -> None:
    """An antenna's image shows in how its estimates `alone` differ from the decisions."""
    sums = slicer.image_sums[antenna]
    for n in range(errors.shape[1]):
        i, q = errors[0, n] + alone[0, n] - values[0, n], errors[1, n] + alone[1, n] - values[1, n]
        is_clear = bins[3, n] and gains[0, n] >> slicer.level_point >= -1
        if errors[2, n] and _is_near(i, q) and is_clear and sums[2] < IMAGE_CELLS:
            turn = gains[1, n] >> (slicer.fine_bits - GUARD_BITS - TURN_BITS)
            x, y = _turned(i, q, bins[2, n] + turn)
            sums[0], sums[1], sums[2] = sums[0] + x, sums[1] + y, sums[2] + 1


@jitable
def _is_near(i: int, q: int) -> bool:
    return bool(i == wrap(i, NEAR_BITS) and q == wrap(q, NEAR_BITS))


@jitable
def _turned(x: int, y: int, turn: int) -> tuple[int, int]:
    """By the whole quarters of `turn`."""
    if turn >> (TURN_BITS - 2) & 1:
        x, y = ~y, x
    return (~x, ~y) if turn >> (TURN_BITS - 1) & 1 else (x, y)
