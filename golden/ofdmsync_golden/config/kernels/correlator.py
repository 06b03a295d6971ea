"""Sums of products of each sample with an earlier one, or with a known sequence."""

from dataclasses import dataclass
from typing import Literal

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts import stages
from ofdmsync_golden.config.ports import Field, Port, complex_fields, tag_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.parameters import parameter, require, tunable

DELAY_LINE_STAGES = 2
MOVING_SUM_STAGES = DELAY_LINE_STAGES + 2

_LONGEST = 1 << 16


@dataclass(frozen=True, kw_only=True)
class CorrelatorConfig(CoreConfig):
    """Sums weight[n] · x[n] · conj(x[n - lag]) over a window. The sums cannot overflow.

    x spans ±1 and a weight 0 to 1. If x advances by f turns a sample, a sum has the angle f·lag.
    """

    input_bits: int = tunable(16, "width of `i` and `q`", low=2, high=stages.MULTIPLIER_BITS)
    lag: int | None = parameter(
        16, "samples; none correlates with `known_i` and `known_q`", low=1, high=_LONGEST
    )
    window: int = parameter(48, "products in a sum", low=1, high=_LONGEST)
    sliding: bool = parameter(True, "a sum for each sample, rather than one for each burst")
    start: int = parameter(0, "samples of a burst that are skipped", low=0, high=_LONGEST)
    energy: bool = parameter(True, "also sum |x[n]|² over the window, on 2 more multipliers")
    lead_energy: bool = parameter(False, "`energy` also sums the `lag` samples before the window")
    weight_bits: int = parameter(0, "width of each sample's `weight`; 0 for none", low=0, high=16)
    drop_bits: int = parameter(0, "low bits rounded off each product", low=0, high=32)
    multipliers: Literal[1, 2, 4] = parameter(4, "for a product; fewer take 4 or 2 clocks")
    tag_bits: int = parameter(0, "side-band bits carried with each word", low=0, high=63)

    def check(self) -> None:
        require(
            not (self.sliding and self.start),
            "start applies to one sum for each burst: set start=0, or sliding=false",
        )
        require(
            not self.lead_energy or (self.energy and not self.sliding and not self.start),
            "lead_energy sums a whole burst: it needs energy=true, sliding=false and start=0",
        )
        most = 2 * (self.input_bits - 1)
        require(
            self.drop_bits <= most,
            f"drop_bits is {self.drop_bits}, but products of {self.input_bits}-bit samples have "
            f"{most} fraction bits: drop at most those",
        )

    @property
    def first(self) -> int:
        """The index in a burst of the first sample whose product is summed."""
        return self.start + (self.lag or 0)

    @property
    def length(self) -> int:
        """Samples in a burst that is neither short nor long."""
        return self.first + self.window

    @property
    def energy_terms(self) -> int:
        return self.length if self.lead_energy else self.window

    @property
    def weighted_bits(self) -> int:
        """Width of the earlier or known sample once weighted: what a multiplier takes."""
        return min(self.input_bits + self.weight_bits, stages.MULTIPLIER_BITS)

    @property
    def weight_shift(self) -> int:
        return self.input_bits + self.weight_bits - self.weighted_bits

    @property
    def product_point(self) -> int:
        """Fraction bits of a product after `drop_bits`. It lies within ±2, ends included."""
        return self.input_bits + self.weighted_bits - 2 - self.drop_bits

    @property
    def energy_point(self) -> int:
        return 2 * (self.input_bits - 1) - self.drop_bits

    @property
    def operand_stages(self) -> int:
        """Stages from the input to the operands of the product."""
        return DELAY_LINE_STAGES + (stages.MULTIPLY_STAGES if self.weight_bits else 0)

    @property
    def term_stages(self) -> int:
        """Stages from the input to the terms of the sums."""
        return self.operand_stages + stages.folded_stages(self.multipliers) + (self.drop_bits > 0)

    @property
    def inputs(self) -> tuple[Port, ...]:
        fields: tuple[Field, ...] = complex_fields(self.input_bits)
        if self.lag is None:
            fields += complex_fields(self.input_bits, prefix="known_")
        if bits := self.weight_bits:
            fields += (Field("weight", bits, False, bits, doc="of this sample's product"),)
        return (Port("samples", fields + tag_fields(self.tag_bits)),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        whole, unit = (2 * self.window).bit_length(), "full scale²"
        point = self.product_point
        fields: tuple[Field, ...] = complex_fields(1 + whole + point, point, unit=unit)
        if self.energy:
            whole, point = (2 * self.energy_terms).bit_length(), self.energy_point
            fields += (Field("energy", whole + point, False, point, unit, "unweighted"),)
        fields += tag_fields(self.tag_bits)
        if self.sliding:
            return (Port("sums", fields, "of the window that ends at each sample"),)
        return (result_port(*fields),)

    @property
    def timing(self) -> Timing:
        return Timing(
            clocks_per_sample=stages.folded_clocks(self.multipliers),
            latency=self.term_stages + (MOVING_SUM_STAGES if self.sliding else 2),
        )
