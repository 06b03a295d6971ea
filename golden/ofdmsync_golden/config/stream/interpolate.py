"""The channel along time: a line between each tone's latest two pilots. It also judges the lock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Group, Schedule, Step
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, folded_clocks, paged_stages
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.config.stream.format import (
    BIN_BITS,
    INVERSE,
    NUMBER,
    SAMPLE,
    SFO,
    PilotStageConfig,
    StreamFormat,
    gain_stages,
    inverse_codes,
)
from ofdmsync_golden.config.stream.tables import TABLE_STAGES, PilotTable, Tables, by_name

SHARE_POINT = 6
NOISE_MEMORY = 5
"""log2 of the pilots over which the noise is averaged. Its sum has as many fraction bits."""
AGREEMENT_MEMORY, AGREEMENT_POINT = 8, 14
LOCKED_AGREEMENT = 3 << AGREEMENT_POINT - 4
"""Noise alone stays 4 standard deviations below it. A signal at -6 dB SNR reaches it."""
CONFIRMING_PILOTS = 56
"""On a clean signal, so many reach it."""
LEAST_AGREEMENT = LOCKED_AGREEMENT // 2
PROBATION = 1024
"""Pilots within which a new lock must have reached `LEAST_AGREEMENT`."""


@dataclass(frozen=True, kw_only=True)
class InterpolateConfig(PilotStageConfig):
    """Each symbol's pilots renew their tones; then the symbol `look_ahead` before is estimated.

    The *agreement* is the running mean of +1 for each pilot within a quarter turn of the one before
    it, and -1 for each beyond. A wrong place, a jump in timing or silence all bring it down.
    """

    @property
    def look_ahead(self) -> int:
        return self.format.scattered.look_ahead

    @property
    def stride(self) -> int:
        """Pilots are compared from this age on."""
        return self.format.scattered.stride

    @property
    def comb_size(self) -> int:
        return len(self.format.scattered.comb)

    @property
    def tones(self) -> int:
        """Those of antenna 0 come first."""
        return self.format.link.antennas * self.comb_size

    @property
    def rhythms(self) -> int:
        return len(self.format.scattered.rhythms[0])

    @property
    def most_pilots(self) -> int:
        return int(self.format.pilots.counts.max())

    @property
    def bands(self) -> int:
        """How many are kept: the latest, and those that wait."""
        return self.look_ahead + 1

    @property
    def multipliers(self) -> int:
        """Of a pilot's gain: one, unless the pilots would then take over 1/8 of the budget."""
        return 1 if folded_clocks(1) * self.most_pilots <= self.budget // 8 else 2

    def tables_for(self, format: StreamFormat) -> Tables:
        own, pilots, scattered = self.format, format.pilots, format.scattered
        history = replace(own.symbols["age"], name="history", doc="the least age for an estimate")
        runs = PilotTable.of(
            "pilot_runs",
            (*own.run_fields(own.pilots), history),
            own.frame,
            start=pilots.starts,
            count=pilots.counts,
            history=np.maximum(scattered.history, self.look_ahead),
        )
        tone, compared = np.zeros((2, len(pilots)), int)
        tone[scattered.trains] = scattered.training.tone
        compared[scattered.trains] = scattered.training.gap == self.stride
        fields = (
            own.index,
            count_field("tone", self.tones - 1),
            *INVERSE,
            count_field("trains", 1, "it renews its tone; any other is only marked as a pilot"),
            count_field("compared", 1, "its tone's pilot before it is `stride` symbols old"),
        )
        listed = PilotTable.of(
            "pilots",
            fields,
            len(own.pilots),
            index=pilots.index,
            tone=tone,
            **inverse_codes(pilots),
            trains=scattered.trains,
            compared=compared,
        )
        rhythm = count_field("rhythm", self.rhythms - 1, "by tone: its column of `shares`")
        rhythms = PilotTable.of("rhythms", [rhythm], self.tones, rhythm=scattered.rhythms[1])
        share = Field("share", SHARE_POINT, False, SHARE_POINT, doc="the older pilot's weight")
        shares = np.zeros((own.frame, 1 << rhythm.bits), int)
        shares[:, : scattered.older_shares.shape[1]] = share.code(scattered.older_shares)
        by_place = PilotTable.of("shares", [share], shares.size, share=shares)
        return by_name(runs, listed, rhythms, by_place)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.format.band, self.format.symbols

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        format = self.format
        noise = Field("noise", BIN_BITS + 2, False, doc="mean |i| + |q| of a tone's change")
        states = (
            count_field("estimated", 1, "`comb` gives this symbol's"),
            count_field("delivered", 1, "and `delayed` gives its band"),
            count_field("lost", 1),
            noise,
        )
        delayed = *format.bin_fields(), count_field("pilot", 1, "the carrier holds one")
        return (
            Port("states", states, "a word for each symbol, with its `last`"),
            format.comb,
            format.delivered_comb,
            Port("delayed", delayed, "the band of each symbol that is delivered, with `last`"),
            result_port(
                SAMPLE,
                NUMBER,
                format.place,
                format.cfo,
                SFO,
                doc="`ok` for each symbol that is given, `silent` when lock is lost, then `end`",
            ),
        )

    @cached_property
    def schedule(self) -> Schedule:
        width, pace = self.format.width, folded_clocks(self.multipliers)
        renewing = gain_stages(self.bands * width, self.multipliers) + 6
        comb = self.comb_size, self.format.link.antennas
        return Schedule(
            Step("symbol", drain=2),
            Step("look up", drain=TABLE_STAGES + 2),
            Group(
                "tracked",
                Step("take", width, drain=2),
                Step("renew", self.most_pilots, pace=pace, drain=renewing),
                Step("judge", drain=4),
            ),
            Step("report", drain=2),
            Group("estimated", Step("comb", comb, drain=2 * TABLE_STAGES + MULTIPLY_STAGES + 4)),
            Group("delivered", Step("delayed", width, drain=paged_stages(self.bands * width) + 2)),
        )

    @property
    def estimating_clocks(self) -> int:
        """All that a symbol takes but for the words of `band` and `delayed`."""
        return self.schedule.clocks + OUTLET_CLOCKS - 2 * self.format.width

    @property
    def timing(self) -> Timing:
        busy = self.estimating_clocks + self.format.width
        return Timing(burst_gap=busy, latency=busy)
