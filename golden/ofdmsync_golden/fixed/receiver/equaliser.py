"""One symbol's data carriers, and what their decisions teach, bit for bit."""

from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.receiver.decisions import (
    IMAGE_CELLS,
    MIRROR_BITS,
    NEAR_BITS,
    TRUST_POINT,
    TURN_BIAS,
    TURN_BITS,
)
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_POINT,
    GUARD_BITS,
    LEVEL_OCTAVE_BITS,
    WEIGHT_INDEX_BITS,
    WEIGHT_INDEX_POINT,
)
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.receiver.loops import rotation
from ofdmsync_golden.fixed.receiver.polar import PlainTables, PolarTables, to_value

I, Q, WEIGHT, CARRIER, SYMBOL, LAST = range(6)  # noqa: E741
"""The columns of the words on `carriers`."""


class Lesson(NamedTuple):
    """What the decisions on one modulation need to know, in one burst."""

    nearest: Ints
    slicer_shift: int
    is_real: bool
    trusted_level: int
    moves_channel: bool
    cfo: int
    size_bits: int


@compiled
def equalise(
    tables: PlainTables,
    weights: Ints,
    data: Ints,
    levels: Ints,
    angles: Ints,
    channel: Ints,
    loops: Ints,
    symbol: int,
) -> Ints:
    """The words of the carriers `data`, as [carrier, column]."""
    t, words = PolarTables(*tables), np.empty((len(data), LAST + 1), np.int64)
    for n, k in enumerate(data):
        level, angle = channel[0, k], channel[1, k] + rotation(loops, k)
        words[n, I], words[n, Q] = to_value(t, levels[k] - (level >> GUARD_BITS), angles[k] - angle)
        index = saturate(level >> (t.point + GUARD_BITS - WEIGHT_INDEX_POINT), WEIGHT_INDEX_BITS)
        words[n, WEIGHT], words[n, CARRIER], words[n, SYMBOL] = weights[index], k, symbol
        words[n, LAST] = n == len(data) - 1
    return words


@compiled
def learn(
    tables: PlainTables,
    plain_lesson: tuple[Any, ...],
    forgetting: int,
    start: int,
    cleaned_turn: int,
    words: Ints,
    levels: Ints,
    angles: Ints,
    channel: Ints,
    loops: Ints,
    image: Ints,
) -> None:
    """Moves the channel towards each trusted decision, and adds to `image`: (i, q, count)."""
    t, lesson = PolarTables(*tables), Lesson(*plain_lesson)
    point, mask, nearest, cfo = t.point + GUARD_BITS, len(levels) - 1, lesson.nearest, lesson.cfo
    # The image turns by twice the offset: up to the window at `start`, and by what is left of
    # that beside whole carriers, up to the window's middle.
    mirror_shift = round_shift(cfo, CFO_POINT - 1)
    mirror_turn = cfo * start >> (CFO_POINT + lesson.size_bits - 1 - TURN_BITS)
    mirror_turn += (wrap(cfo, CFO_POINT - 1) >> (CFO_POINT - TURN_BITS)) + TURN_BIAS + cleaned_turn
    for word in words:
        i, q, k = word[I], word[Q], word[CARRIER]
        # Folded into the first quadrant, where a decision is a look-up of each size.
        size_i, size_q = i ^ (i >> 63), q ^ (q >> 63)
        error_i = size_i - nearest[min(size_i >> lesson.slicer_shift, len(nearest) - 1)]
        error_q = size_q - nearest[min(size_q >> lesson.slicer_shift, len(nearest) - 1)]
        error_q = size_q if lesson.is_real else error_q
        level, angle = channel[0, k], channel[1, k]
        is_near = error_i == saturate(error_i, NEAR_BITS) and error_q == saturate(
            error_q, NEAR_BITS
        )
        if not is_near or level >> (point - TRUST_POINT) <= lesson.trusted_level:
            continue

        if lesson.moves_channel:
            along = error_i if lesson.is_real else error_i + error_q
            across = (error_q if lesson.is_real else error_q - error_i) ^ ((i ^ q) >> 63)
            up = point - CARRIER_POINT + 1
            level_step = round_shift(along << up >> forgetting, 1)
            channel[0, k] = saturate(level + level_step, point + LEVEL_OCTAVE_BITS)
            channel[1, k] = angle + round_shift(across << up >> forgetting, 1)

        mirror = (-k - mirror_shift) & mask
        if image[2] < IMAGE_CELLS and level >> point >= -1 and levels[mirror] >> t.point >= -1:
            turn = ((angle + rotation(loops, k)) >> (t.fine_bits - TURN_BITS)) + mirror_turn
            turn += angles[mirror] >> (t.fine_bits - MIRROR_BITS) << (TURN_BITS - MIRROR_BITS)
            x, y = error_i ^ (i >> 63), error_q ^ (q >> 63)
            if turn >> (TURN_BITS - 2) & 1:
                x, y = ~y, x
            if turn >> (TURN_BITS - 1) & 1:
                x, y = ~x, ~y
            image[0], image[1], image[2] = image[0] + x, image[1] + y, image[2] + 1
