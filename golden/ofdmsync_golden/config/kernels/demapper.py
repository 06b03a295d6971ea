"""The demapper's constellations, word lengths and ports."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, complex_fields, count_field, tag_fields
from ofdmsync_golden.link.modulation import SQUARE_MODULATIONS, Modulation, bits_per_symbol
from ofdmsync_golden.parameters import parameter, require, tunable

SOFT_WEIGHT = Field("weight", 15, False, 9, doc="scales the carrier's soft bits")
GUARD_BITS = 2
"""Kept below a soft bit's LSB until it is rounded."""
BOUNDARY_POINT = 8
COMMON_BOUNDARY = 160
"""Every boundary lies within 3 of this, so that it needs no multiplier."""

_INTEGER_BITS = 3


@dataclass(frozen=True, kw_only=True)
class DemapperConfig(CoreConfig):
    """A soft bit is the weight times the carrier's distance from the bit's nearest boundary.

    Constellations have unit power, and the Gray labels of 802.11. The core has no state.
    """

    modulations: tuple[Modulation, ...] = parameter(
        SQUARE_MODULATIONS, "with several, each word picks one"
    )
    input_bits: int = tunable(14, "bits of each part of a carrier, which spans ±4", low=11, high=18)
    soft_point: int = tunable(3, "fraction bits of a soft bit", low=1, high=6)
    soft_limit: int = parameter(25, "the code at which soft bits saturate", low=1, high=255)
    tag_bits: int = parameter(0, "side-band bits that pass through", low=0, high=32)

    def check(self) -> None:
        require(
            0 < len(self.modulations) == len({*self.modulations} & {*SQUARE_MODULATIONS}),
            f"modulations is {','.join(self.modulations):.60}: give one or more of "
            f"{', '.join(SQUARE_MODULATIONS)}, each once",
        )

    @property
    def point(self) -> int:
        return self.input_bits - _INTEGER_BITS

    @property
    def drop(self) -> int:
        """The bits of a weighted carrier below the guard bits."""
        return self.point + SOFT_WEIGHT.point - self.soft_point - GUARD_BITS

    @property
    def axis_bits(self) -> int:
        """The soft bits of each axis, whatever the modulation."""
        return max(max(map(bits_per_symbol, self.modulations)) // 2, 1)

    @cached_property
    def boundaries(self) -> tuple[int, ...]:
        """Where an axis's second bit changes, by `modulation`. Spare codes repeat the last."""
        sides = (2 ** max(bits_per_symbol(each) // 2, 2) for each in self.modulations)
        codes = [round(2**BOUNDARY_POINT * n / 2 * sqrt(1.5 / (n**2 - 1))) for n in sides]
        return (*codes, *codes[-1:] * (2 ** (len(codes) - 1).bit_length() - len(codes)))

    def lanes(self, modulation: Modulation) -> list[int]:
        """The places of a label's bits among the output's fields, the first bit first."""
        bits = bits_per_symbol(modulation)
        return [*range(-(-bits // 2)), *range(self.axis_bits, self.axis_bits + bits // 2)]

    @property
    def stages(self) -> int:
        return 4 + 2 * self.axis_bits

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        parts = complex_fields(self.input_bits, self.point, unit="rms of the data")
        choice = count_field("modulation", len(self.boundaries) - 1, "an index into `modulations`")
        chosen = [choice] * (len(self.modulations) > 1)
        return (Port("carriers", (*parts, SOFT_WEIGHT, *chosen, *tag_fields(self.tag_bits))),)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        bits = self.soft_limit.bit_length() + 1
        soft = (
            Field(f"{axis}{n}", bits, point=self.soft_point, doc=f"bit {n} of {axis.upper()}")
            for axis in "iq"
            for n in range(self.axis_bits)
        )
        return (Port("soft", (*soft, *tag_fields(self.tag_bits)), "positive for a 1"),)

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.stages)
