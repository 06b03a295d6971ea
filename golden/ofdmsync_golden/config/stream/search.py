"""The search for the integer offset and the place in the frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Group, Schedule, Step
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.stream.format import SEARCH_ROUNDS, PilotStageConfig, StreamFormat
from ofdmsync_golden.config.stream.tables import PilotTable, Tables, by_name
from ofdmsync_golden.design.stream.pairs import PilotPairs, pilot_pairs, usual_spacing

COSINES = np.array([3, 2, 0, -2, -3, -2, 0, 2])
"""Of the eighths of a turn."""
PAIRINGS = 2
"""Pairs at the usual spacing, and at twice that: an echo at 0 dB can cancel either."""

_MOST_PAIRS = 1024
_FALSE_ALARM = 0.01
_MAGNITUDE_EXCESS = 1.1


@dataclass(frozen=True, kw_only=True)
class SearchConfig(PilotStageConfig):
    """Scores every shift and every correction of the place, over the symbols from age 0 on.

    Each bin is cut to its octant, so neither level nor spurs matter. A pair adds the phasor of its
    upper bin's octant, less the lower's, less its `turn`. After a round, the largest score wins if
    it is above the round's limit; among equals, the lowest correction and then the lowest shift.
    """

    @property
    def shifts(self) -> int:
        return 2 * self.format.max_cfo + 1

    def pairs_for(self, format: StreamFormat) -> list[PilotPairs]:
        spacing = usual_spacing(format.pilots.references)
        lists = [pilot_pairs(format.pilots, n * spacing) for n in range(1, PAIRINGS + 1)]
        return [each if len(each.place) else lists[0] for each in lists]

    @cached_property
    def capacity(self) -> int:
        """Rows of `pairs` for each pairing."""
        return min(max(len(each.place) for each in self.pairs_for(self.format)), _MOST_PAIRS)

    @property
    def score_bits(self) -> int:
        frames = SEARCH_ROUNDS * self.format.round_symbols // self.format.frame
        return (int(COSINES.max()) * frames * self.capacity).bit_length() + 1

    def tables_for(self, format: StreamFormat) -> Tables:
        lists = [each.thinned(self.capacity) for each in self.pairs_for(format)]
        place, low, high, ratio = (
            np.concatenate([np.pad(each, (0, self.capacity - len(each))) for each in column])
            for column in zip(*lists, strict=True)
        )
        ends = [np.diff(each.place, append=-1) != 0 for each in lists]
        fields = (
            count_field("low", format.size - 1, "a bin"),
            count_field("high", format.size - 1),
            count_field("turn", 7, "from the lower pilot to the upper, in eighths"),
            self.format.place,
            count_field("ends", 1, "the place's final pair; rows after the list's end have none"),
        )
        pairs = PilotTable.of(
            "pairs",
            fields,
            PAIRINGS * self.capacity,
            low=low + format.size // 2,
            high=high + format.size // 2,
            turn=np.rint(np.angle(ratio) * 8 / math.tau + 1e-6).astype(int) % 8,
            place=place,
            ends=np.concatenate([np.pad(each, (0, self.capacity - len(each))) for each in ends]),
        )
        frames = np.arange(4) * self.format.round_symbols // format.frame
        is_steady = format.pilots.references.are_steady
        limits = [self._limits(len(each.place), frames, is_steady) for each in lists]
        limit = Field("limit", self.score_bits + 2, signed=False, doc="by pairing and round")
        return by_name(pairs, PilotTable.of("limits", [limit], 4 * PAIRINGS, limit=limits))

    def _limits(self, pairs: int, frames: Ints, is_steady: bool) -> Ints:
        """What the best wrong score seldom passes, after so many frames.

        Steady pilots look right from symbol to symbol even at some wrong offsets, so nothing later
        would catch the error. Their limit allows for chance likenesses that every frame repeats.
        """
        hypotheses = self.shifts * self.format.frame
        variance = _MAGNITUDE_EXCESS**2 * 2 * np.mean(COSINES**2) * pairs
        limits = np.sqrt(frames * variance * math.log(hypotheses / _FALSE_ALARM))
        if is_steady:
            by_chance = math.sqrt(variance * math.log(hypotheses / _FALSE_ALARM**2))
            limits = np.maximum(limits, frames * min(by_chance, COSINES.max() * pairs / 2))
        return np.rint(limits).astype(np.int64)

    def _schedule(self, lanes: int) -> Schedule:
        frame, passes = self.format.frame, -(-self.shifts // lanes)
        return Schedule(
            Step("symbol", drain=2),
            Step("take", self.format.size, drain=4),
            Step("wrap", lanes, drain=2),
            Group("restart", Step("clear", passes * frame, drain=2)),
            Group("search", Step("add", (passes, self.capacity), drain=16)),
            Group("judge", Step("scan", (frame, passes), drain=16 + 2 * lanes.bit_length())),
            Step("report", drain=8),
        )

    @cached_property
    def lanes(self) -> int:
        """Shifts that are scored at once."""
        enough = (n for n in range(1, self.shifts) if self._schedule(n).clocks <= self.budget)
        return next(enough, self.shifts)

    @property
    def passes(self) -> int:
        """Through the list of pairs, for each symbol."""
        return -(-self.shifts // self.lanes)

    @property
    def schedule(self) -> Schedule:
        return self._schedule(self.lanes)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.format.bins, self.format.symbols

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        fields = (
            count_field("found", 1, "only ever after a round; the other fields are 0 without it"),
            Field("shift", self.format.max_cfo.bit_length() + 1, doc="the offset that is left"),
            count_field("correction", self.format.frame - 1, "to add to the place"),
        )
        return (Port("matches", fields, "a word for each symbol"),)

    @property
    def symbol_clocks(self) -> int:
        return self.schedule.clocks + OUTLET_CLOCKS

    @property
    def timing(self) -> Timing:
        return Timing(burst_gap=self.symbol_clocks - self.format.size, latency=self.symbol_clocks)
