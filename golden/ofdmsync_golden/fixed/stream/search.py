"""The bit-true search for the integer offset and the place."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.stream.format import Action
from ofdmsync_golden.config.stream.search import COSINES, PAIRINGS, SearchConfig
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.fixed.parts.multiplier import rough_magnitude
from ofdmsync_golden.fixed.stream.words import Match, Symbol


class Search:
    def __init__(self, config: SearchConfig, tables: Tables) -> None:
        self._max_cfo = config.format.max_cfo
        self._pairs = tables["pairs"].rows.reshape(PAIRINGS, -1)
        self._limits = tables["limits"].rows["limit"].reshape(PAIRINGS, -1)
        self._scores = np.zeros((2, config.shifts, config.format.frame), np.int64)

    def push(self, symbol: Symbol, bins: Ints) -> Match:
        if symbol.action != Action.SEARCH:
            return Match()
        if not symbol.age:
            self._scores[:] = 0
        _add_pairs(self._scores, octants(*bins), self._pairs[symbol.pairing], symbol.place)
        if not symbol.round:
            return Match()
        strengths = rough_magnitude(*self._scores)
        if strengths.max() <= self._limits[symbol.pairing, symbol.round]:
            return Match()
        correction, shift = divmod(int(strengths.T.argmax()), len(strengths))
        return Match(1, shift - self._max_cfo, correction)


def octants(i: Ints, q: Ints) -> Ints:
    """The angle in eighths of a turn, rounded down. A negative part counts as one less in size."""
    left, below = i < 0, q < 0
    steep = (q ^ q >> 63) > (i ^ i >> 63)
    return np.asarray(4 * below + 2 * (left ^ below) + (steep ^ left ^ below))


@compiled
def _add_pairs(scores: Ints, octants: Ints, pairs: Words, place: int) -> None:
    _, shifts, frame = scores.shape
    mask = len(octants) - 1
    for lane in range(shifts):
        shift, i, q = lane - shifts // 2, 0, 0
        for pair in pairs:
            upper, lower = octants[pair["high"] + shift & mask], octants[pair["low"] + shift & mask]
            turn = upper - lower - pair["turn"]
            i, q = i + COSINES[turn & 7], q + COSINES[turn - 2 & 7]
            if pair["ends"]:
                correction = (pair["place"] - place) % frame
                scores[0, lane, correction] += i
                scores[1, lane, correction] += q
                i, q = 0, 0
