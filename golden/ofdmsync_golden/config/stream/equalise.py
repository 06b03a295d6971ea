"""The equaliser: each carrier over its gain, and that gain's power against the mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Flags
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Schedule, Step
from ofdmsync_golden.config.parts.stages import folded_clocks
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.receiver.equalise import WEIGHT
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, CARRIER_POINT
from ofdmsync_golden.config.stream.format import BIN_BITS, StreamFormat

MANTISSA_BITS = 14
"""Of a normalised gain's parts, of its normalised power, and of that power's reciprocal."""
POWER_BITS = 2 * MANTISSA_BITS
INVERSE_SHIFT, INVERSE_BITS = 11, 17
"""From gain × reciprocal to the conjugate of the gain's inverse."""
QUOTIENT_SHIFT = POWER_BITS + BIN_BITS - 2 - INVERSE_SHIFT - CARRIER_POINT
"""From bin × inverse to a carrier, less the two shifts that normalised the gain and its power."""
LEVEL_POINT = 4
"""A level is log2 of a power."""
LOGARITHM_BITS = 5
LOGARITHMS = np.rint(np.log2(1 + (np.arange(32) + 0.5) / 32) * 2**LEVEL_POINT).astype(np.int64)
"""By the `LOGARITHM_BITS` that follow a leading one."""
TOP_OCTAVE = WEIGHT.bits - 1 - WEIGHT.point
POWERS = np.rint(2 ** (WEIGHT.bits - 1 + np.arange(16) / 16)).astype(np.int64)
"""The weights of the top octave, by a level's fraction."""


@dataclass(frozen=True, kw_only=True)
class StreamEqualiseConfig(CoreConfig):
    """It divides by the first antenna's gains. Their mean power is that of the symbol's comb."""

    format: StreamFormat
    delayed: Port
    gains: Port
    carrier_clocks: int
    """The most that it may take for each."""

    @cached_property
    def active(self) -> Flags:
        """By the band's index."""
        return np.isin(self.format.pilots.band, self.format.link.carriers)

    @property
    def total_bits(self) -> int:
        """Of the comb's summed power."""
        return 2 * BIN_BITS + len(self.format.scattered.comb).bit_length()

    @property
    def comb_level(self) -> int:
        """log2 of the comb's size."""
        return round(np.log2(len(self.format.scattered.comb)) * 2**LEVEL_POINT)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.gains, self.delayed, self.format.delivered_comb

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        format = self.format
        carriers = (
            *complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms of data"),
            WEIGHT,
            Field("carrier", format.size_bits, doc="its number, with 0 at DC"),
            self.delayed["pilot"],
        )
        each = "each active carrier of each `ok` symbol, from the lowest, with `last`"
        channel = *format.gain_fields, *format.bin_fields("received_")
        return Port("carriers", carriers, each), Port("channel", channel, "the same, undivided")

    @property
    def multipliers(self) -> int:
        """Of the division's complex product."""
        return 1 if self.carrier_clocks >= 4 else 2 if self.carrier_clocks >= 2 else 4

    @property
    def schedule(self) -> Schedule:
        pace = folded_clocks(self.multipliers)
        return Schedule(
            Step("sum", len(self.format.scattered.comb), drain=7),
            Step("mean", drain=11),
            Step("equalise", self.format.width, pace=pace, drain=31 + pace),
        )

    @property
    def timing(self) -> Timing:
        dividing = self.schedule.by_name["equalise"]
        return Timing(clocks_per_sample=dividing.pace, latency=dividing.drain + OUTLET_CLOCKS)
