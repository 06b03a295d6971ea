"""The equalising stage, bit for bit.

`derotated` is [(level, angle, turn, loud), position], and `gains` [(level, angle), position].
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.ports import Port, Words
from ofdmsync_golden.config.receiver.equalise import (
    FULL_TRUST,
    NEAR_BITS,
    POWER,
    POWER_MANTISSA_POINT,
    POWER_MANTISSAS,
    POWER_STEP_BITS,
    WEIGHT,
    EqualiseConfig,
)
from ofdmsync_golden.config.receiver.frame import (
    DATA,
    FINAL_DATA,
    FIRST_KNOWN,
    TURN_BITS,
    Kind,
    Symbol,
)
from ofdmsync_golden.config.receiver.image import IMAGE_CELLS
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT, GUARD_BITS
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.polar import Cartesian, cartesian_tables, to_cartesian
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

CARRIER_COLUMNS = 6
"""The fields of `carriers`, and `last`."""
_POWER_BITS, _POWER_POINT = POWER.bits, POWER.point


class Equalise(NamedTuple):
    cartesian: Cartesian
    size_bits: int
    lowest: int
    fine_bits: int
    slicer_shift: int
    cells: Ints
    known: Ints
    used: Ints
    """The positions of the carriers that any row uses."""
    ranks: Ints
    points: Ints
    trusted_grades: Ints
    image_sums: Ints
    """Over the burst so far: the errors' I and Q, as an image of 1 would give them, and a count."""


def equalise_stage(c: EqualiseConfig) -> Equalise:
    format, slicer = c.format, c.slicer
    sizes = format.size_bits, int(format.span[0]), c.polar.fine_bits, CARRIER_POINT - slicer.point
    tables = format.cells, c.known, np.flatnonzero(c.used)
    slicing = slicer.ranks, slicer.points, slicer.trusted_grades
    return Equalise(cartesian_tables(c.polar), *sizes, *tables, *slicing, np.zeros(3, np.int64))


@compiled
def observe(stage: Equalise, symbol: Symbol, derotated: Ints) -> Ints:
    """What the known carriers show of their gains, as [(level, angle, trust), position]."""
    observations, known = np.empty((3, derotated.shape[1]), np.int64), stage.known
    for position, cell in enumerate(stage.cells[symbol.row]):
        observations[0, position] = derotated[0, position] - known[0, cell]
        observations[1, position] = wrap(derotated[1, position] - known[1, cell], stage.fine_bits)
        observations[2, position] = FULL_TRUST * (cell >= FIRST_KNOWN)
    return observations


@compiled
def turned_gains(stage: Equalise, gains: Ints, level: int, rotations: Ints) -> Ints:
    """The codes [(i, q), carrier] of the used carriers' gains, raised and turned."""
    angles = (gains[1][stage.used] << GUARD_BITS) + rotations[stage.used]
    return to_cartesian(stage.cartesian, gains[0][stage.used] + level, angles)


@compiled
def show(stage: Equalise, symbol: Symbol, gains: Ints) -> Ints:
    """The words of `channel`, as [word, (i, q, carrier, last)]."""
    carriers = np.arange(gains.shape[1]) + stage.lowest
    ramp = carriers * symbol.shown_early << (stage.fine_bits - stage.size_bits)
    values, words = turned_gains(stage, gains, 0, ramp), np.empty((len(stage.used), 4), np.int64)
    for n, position in enumerate(stage.used):
        words[n, 0], words[n, 1] = values[0, n], values[1, n]
        words[n, 2], words[n, 3] = carriers[position], n == len(words) - 1
    return words


@compiled
def equalise(
    stage: Equalise, symbol: Symbol, derotated: Ints, gains: Ints, words: Ints
) -> tuple[int, Ints]:
    """Fills `words` [word, column] with the data carriers. Gives their count, and observations."""
    span, count, point = gains.shape[1], 0, stage.cartesian.point
    levels = derotated[0, :span] - gains[0]
    values = to_cartesian(stage.cartesian, levels, derotated[1, :span] - (gains[1] << GUARD_BITS))
    observations, cells = observe(stage, symbol, derotated), stage.cells[symbol.row]
    ranks, points = stage.ranks[symbol.modulation], stage.points[:, symbol.modulation]
    is_trusted, sums = symbol.grade >= stage.trusted_grades[symbol.modulation], stage.image_sums
    for position in range(span):
        if cells[position] != DATA and cells[position] != FINAL_DATA:
            continue
        i, q, level = values[0, position], values[1, position], gains[0, position]
        words[count, 0], words[count, 1], words[count, 2] = i, q, _power(level, point)
        words[count, 3], words[count, 4] = position + stage.lowest, symbol.number
        words[count, 5], count = cells[position] == FINAL_DATA, count + 1

        # Decide in the first quadrant. A complement stands for a negative.
        left, below = i >> 63, q >> 63
        rank_i = ranks[min((i ^ left) >> stage.slicer_shift, len(ranks) - 1)]
        rank_q = ranks[min((q ^ below) >> stage.slicer_shift, len(ranks) - 1)]
        error_i = (i ^ left) - points[0, rank_i, rank_q]
        error_q = (q ^ below) - points[1, rank_i, rank_q]
        angle = (points[3, rank_i, rank_q] ^ left ^ below) + (left << (stage.fine_bits - 1))
        observations[0, position] -= points[2, rank_i, rank_q]
        observations[1, position] = wrap(observations[1, position] - angle, stage.fine_bits)
        observations[2, position] = is_trusted * points[4, rank_i, rank_q]

        is_near = error_i == wrap(error_i, NEAR_BITS) and error_q == wrap(error_q, NEAR_BITS)
        is_clear = derotated[3, position] and level >> point >= -1
        if is_trusted and is_near and is_clear and sums[2] < IMAGE_CELLS:
            own = gains[1, position] >> (stage.fine_bits - GUARD_BITS - TURN_BITS)
            x, y = _turned(error_i ^ left, error_q ^ below, derotated[2, position] + own)
            sums[0], sums[1], sums[2] = sums[0] + x, sums[1] + y, sums[2] + 1
    return count, observations


@jitable
def _power(level: int, point: int) -> int:
    steps = (level >> (point - POWER_STEP_BITS - 1)) + (_POWER_POINT << POWER_STEP_BITS)
    steps = min(max(steps, 0), (_POWER_BITS << POWER_STEP_BITS) - 1)
    mantissa = POWER_MANTISSAS[steps & ((1 << POWER_STEP_BITS) - 1)]
    return mantissa << (steps >> POWER_STEP_BITS) >> POWER_MANTISSA_POINT


@jitable
def _turned(x: int, y: int, turn: int) -> tuple[int, int]:
    """By the whole quarters of `turn`."""
    if turn >> (TURN_BITS - 2) & 1:
        x, y = ~y, x
    return (~x, ~y) if turn >> (TURN_BITS - 1) & 1 else (x, y)


def weighted(port: Port, carriers: Words) -> Words:
    """Words of the stage's `carriers` as those of a receiver's `port`, in place."""
    words = carriers.view(port.dtype)
    words["weight"] = np.maximum(words["weight"] >> (POWER.point - WEIGHT.point), 1)
    return words


def next_image(
    config: EqualiseConfig, stage: Equalise, image: ImageModel, grade: int, last: int
) -> tuple[int, int]:
    """Learn from the burst that ends, and say what to remove from the next."""
    i, q, count = stage.image_sums.tolist()
    stage.image_sums[:] = 0
    if last:
        image.forget()
    elif config.learns_image and count:
        image.learn((i, q), count, int(config.slicer.snr_octaves[grade]))
    return image.applied


class EqualiseModel(Process[EqualiseConfig]):
    def run(self) -> Waiting[None]:
        c, stage, image = self.config, equalise_stage(self.config), ImageModel()
        is_owed, gains = False, np.zeros((2, 0), np.int64)
        while True:
            symbol = yield from self.take_symbol()
            if is_owed:
                gains = yield from self.take_rows("gains")
            is_owed = bool(symbol.follows)
            if symbol.kind == Kind.END:
                self.give_rows("images", *next_image(c, stage, image, symbol.grade, symbol.last))
            elif c.expected_gain and not symbol.first:
                _, angles, _, _ = yield from self.take_rows("derotated")
                expected = turned_gains(stage, gains, c.expected_level, angles)
                self.give_rows("expected", *expected, symbol.grade, symbol.number == 0)
            if symbol.observes:
                derotated = yield from self.take_rows("derotated")
                self.give_rows("observations", *observe(stage, symbol, derotated))
                gains = yield from self.take_rows("gains")
            if symbol.kind == Kind.TRAIN:
                self.give_rows("channel", *show(stage, symbol, gains).T[:-1])
            if symbol.kind == Kind.DATA:
                derotated = yield from self.take_rows("derotated")
                words = np.empty((c.format.words, CARRIER_COLUMNS), np.int64)
                count, observations = equalise(stage, symbol, derotated, gains, words)
                self.give_rows("carriers", *words[:count].T[:-1])
                if symbol.follows:
                    self.give_rows("observations", *observations)
