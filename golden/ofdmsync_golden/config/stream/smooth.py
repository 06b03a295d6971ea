"""The channel along frequency: a Wiener filter from the comb to every carrier of the band."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Schedule, Step
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.stream.format import PilotStageConfig, StreamFormat
from ofdmsync_golden.config.stream.tables import PilotTable, Tables, by_name

WEIGHT = Field("weight", 18, True, 14)


@dataclass(frozen=True, kw_only=True)
class SmoothConfig(PilotStageConfig):
    """A gain is `taps` neighbours of the comb times a pattern of real weights, rounded once."""

    snr_db: float
    band: int

    @property
    def taps(self) -> int:
        return min(self.band, self.comb_size)

    @property
    def comb_size(self) -> int:
        return len(self.format.scattered.comb)

    @cached_property
    def _own_filter(self) -> tuple[Real, Ints, Ints]:
        return self.format.scattered.along_frequency(self.snr_db, self.taps)

    @property
    def patterns(self) -> int:
        """A comb that lies elsewhere in the band may need a few more."""
        spare = self.format.scattered.comb_step * 2 * self.loadable
        return min(len(self._own_filter[0]) + spare, self.format.width)

    def tables_for(self, format: StreamFormat) -> Tables:
        weights, firsts, patterns = (
            self._own_filter
            if format == self.format
            else format.scattered.along_frequency(self.snr_db, self.taps)
        )
        fields = (
            count_field("advances", 1, "its taps begin one further along the comb"),
            count_field("pattern", self.patterns - 1),
        )
        advances = np.diff(firsts, prepend=0)
        codes = np.rint(weights * 2**WEIGHT.point)
        codes = np.pad(codes, ((0, 0), (0, -self.taps % self.lanes))).reshape(-1, self.lanes)
        rows = self.patterns * self.carrier_clocks
        return by_name(
            PilotTable.of("stencils", fields, format.width, advances=advances, pattern=patterns),
            *(
                PilotTable.of(name, [WEIGHT], rows, weight=lane)
                for name, lane in zip(self.weight_tables, codes.T, strict=True)
            ),
        )

    @property
    def weight_tables(self) -> list[str]:
        """The lanes take the taps in turn."""
        return [f"weights_{lane}" for lane in range(self.lanes)]

    @property
    def lanes(self) -> int:
        """Taps that each antenna's filter takes at once: a power of two."""
        return 1 << (-(-self.taps // max(self.budget // self.format.width, 1)) - 1).bit_length()

    @property
    def carrier_clocks(self) -> int:
        return -(-self.taps // self.lanes)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return (self.format.delivered_comb,)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        return (Port("gains", self.format.gain_fields, "the band's, with `last`"),)

    @property
    def schedule(self) -> Schedule:
        drain = 22 + self.carrier_clocks.bit_count() + self.lanes.bit_length()
        filtering = Step("filter", (self.format.width, self.carrier_clocks), drain=drain)
        return Schedule(Step("take", self.comb_size, drain=4), filtering)

    @property
    def timing(self) -> Timing:
        busy = self.schedule.clocks - self.comb_size
        return Timing(burst_gap=busy, latency=busy + OUTLET_CLOCKS)
