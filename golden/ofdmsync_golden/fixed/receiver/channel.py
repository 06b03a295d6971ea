"""Into and out of a burst's channel, which is [(level, angle), bin], bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.fixed.receiver.loops import rotation
from ofdmsync_golden.fixed.receiver.polar import (
    PlainTables,
    PolarTables,
    Vectoring,
    to_polar,
    to_value,
)


@compiled
def observe(tables: PlainTables, known: Ints, levels: Ints, angles: Ints, loops: Ints) -> Ints:
    """The bins over `known` [(carrier, level, angle), word], as codes [(i, q), word]."""
    t, looks = PolarTables(*tables), np.empty((2, known.shape[1]), np.int64)
    for n, k in enumerate(known[0]):
        angle = angles[k] - known[2, n] - rotation(loops, k)
        looks[0, n], looks[1, n] = to_value(t, levels[k] - known[1, n], angle)
    return looks


@compiled
def load(
    channel: Ints, plan: Vectoring, offset: int, carriers: Ints, turns: Ints, i: Ints, q: Ints
) -> None:
    """The gains of `carriers`, each turned back by a fine angle."""
    levels, angles = to_polar(plan, i, q, offset)
    for n, k in enumerate(carriers):
        channel[0, k], channel[1, k] = levels[n] << GUARD_BITS, angles[n] - turns[n]


@compiled
def gains(channel: Ints, tables: PlainTables, offset: int, carriers: Ints, turns: Ints) -> Ints:
    """Each turned by a fine angle, as the words of `channel`: [word, (i, q, carrier, last)]."""
    t, words = PolarTables(*tables), np.empty((len(carriers), 4), np.int64)
    for n, k in enumerate(carriers):
        level = (channel[0, k] >> GUARD_BITS) + offset
        words[n, 0], words[n, 1] = to_value(t, level, channel[1, k] + turns[n])
        words[n, 2], words[n, 3] = k, n == len(carriers) - 1
    return words
