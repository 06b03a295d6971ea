"""The channel along time: a line between each tone's latest two pilots. It also judges the lock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.core import Timing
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
    inverse_codes,
)
from ofdmsync_golden.config.stream.tables import PilotTable, Tables, by_name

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
    it, and -1 for each other. A wrong place, a jump in timing or silence all bring it down.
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

    @property
    def estimating_clocks(self) -> int:
        """From the band's final word to the comb's."""
        return 2 * self.most_pilots + self.tones + 60

    @property
    def timing(self) -> Timing:
        busy = self.estimating_clocks + self.format.width + 10
        return Timing(burst_gap=busy, latency=busy)
