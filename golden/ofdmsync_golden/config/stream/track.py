"""The tracking stage: what is left of both offsets, and the common phase, from the pilots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Group, Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import folded_clocks, lane_stages, paged_stages
from ofdmsync_golden.config.ports import Port, angle_field, count_field
from ofdmsync_golden.config.stream.format import (
    BIN_BITS,
    INVERSE,
    PilotStageConfig,
    StreamFormat,
    gain_stages,
    inverse_codes,
)
from ofdmsync_golden.config.stream.tables import TABLE_STAGES, PilotTable, Tables, by_name

ANGLE_BITS = 16
LOWER, UPPER, BOTH = SUMS = range(3)
"""The halves of the band that each pass over the pilots sums."""


@dataclass(frozen=True, kw_only=True)
class StreamTrackConfig(PilotStageConfig):
    """Sums gain · conj(the tone's gain before) over each half of the band, from age `gap` on.

    A gain is a bin times its pilot's inverse, rounded and saturated. If the gap is one symbol, the
    turns add up to the common phase, from 0 at age 0, and the band leaves without it.
    """

    @property
    def gap(self) -> int:
        return self.format.tracking.gap

    @property
    def tones(self) -> int:
        return len(self.format.tracking.pilots.by_tone)

    @property
    def most_pilots(self) -> int:
        return int(self.format.tracking.pilots.counts.max())

    @cached_property
    def folded(self) -> bool:
        """Whether the smallest arithmetic is done within half of the budget."""
        return self._schedule(folded=True).clocks <= self.budget // 2

    @property
    def multipliers(self) -> int:
        """Of each of the two complex products."""
        return _multipliers(self.folded)

    @cached_property
    def angle(self) -> AngleConfig:
        return self._angle(self.folded)

    def _angle(self, folded: bool) -> AngleConfig:
        sum_bits = 2 * BIN_BITS + 1 + self.most_pilots.bit_length()
        return AngleConfig(input_bits=sum_bits, angle_bits=ANGLE_BITS, folded=folded)

    @cached_property
    def mixer(self) -> MixerConfig | None:
        if self.gap > 1:
            return None
        bits = {"input_bits": BIN_BITS, "output_bits": BIN_BITS, "phase_bits": ANGLE_BITS}
        return MixerConfig(**bits, table_bits=11, fine_bits=0)  # type: ignore[arg-type]

    def tables_for(self, format: StreamFormat) -> Tables:
        own, tracking, pilots = self.format.tracking.pilots, format.tracking, format.tracking.pilots
        halves = [tracking.compared & half for half in (tracking.upper, ~tracking.upper)]
        runs = PilotTable.of(
            "tracked_runs",
            (*self.format.run_fields(own), count_field("measures", 1, "both halves have pilots")),
            format.frame,
            start=pilots.starts,
            count=pilots.counts,
            measures=np.all([pilots.chosen(half).counts > 0 for half in halves], axis=0),
        )
        fields = (
            self.format.index,
            count_field("tone", self.tones - 1),
            *INVERSE,
            count_field("upper", 1, "its half of the band"),
            count_field("compared", 1, "its tone's pilot before it is `gap` symbols old"),
        )
        tracked = PilotTable.of(
            "tracked",
            fields,
            len(own),
            index=pilots.index,
            tone=pilots.tone,
            **inverse_codes(pilots),
            upper=tracking.upper,
            compared=tracking.compared,
        )
        return by_name(runs, tracked)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.format.bins, self.format.symbols

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        fields = (
            count_field("measured", 1, "the other fields are 0 without it"),
            angle_field(ANGLE_BITS, "turn", "of the sum of both halves"),
            angle_field(ANGLE_BITS, "tilt", "the upper half's angle less the lower's"),
        )
        band = replace(self.format.band, doc="for each symbol whose action is PLACE or RECEIVE")
        return band, Port("turns", fields, "a word for each symbol")

    @cached_property
    def schedule(self) -> Schedule:
        return self._schedule(self.folded)

    def _schedule(self, folded: bool) -> Schedule:
        width, multipliers = self.format.width, _multipliers(folded)
        summing = gain_stages(width, multipliers) + lane_stages(multipliers) + 3
        mixing = self.mixer.timing.latency if self.mixer else 0
        return Schedule(
            Step("take", self.format.size, drain=6),
            Step("look up", drain=TABLE_STAGES + 2),
            Loop(
                "measure",
                len(SUMS),
                Step("sum", self.most_pilots, pace=folded_clocks(multipliers), drain=summing),
                Step("angle", drain=6, wait=self._angle(folded).timing.latency),
            ),
            Step("report", drain=2),
            Group("pass on", Step("band", width, drain=paged_stages(width) + 1, wait=mixing)),
        )

    @property
    def symbol_clocks(self) -> int:
        """From the first bin to the band's final word."""
        return self.schedule.clocks + OUTLET_CLOCKS

    @property
    def measuring_clocks(self) -> int:
        """From the final bin to the band's first word."""
        return self.symbol_clocks - self.format.size - self.format.width + 1

    @property
    def timing(self) -> Timing:
        busy = self.symbol_clocks - self.format.size
        return Timing(burst_gap=busy, latency=busy)


def _multipliers(folded: bool) -> int:
    return 1 if folded else 4
