"""A numerically controlled oscillator and the mixer that removes its phase from each sample."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts import stages
from ofdmsync_golden.config.ports import Field, Port, angle_field, complex_fields, tag_fields
from ofdmsync_golden.parameters import parameter, require, tunable

TAU_QUARTERS = 25
"""2π is taken as 25/4 between table entries: two adders, and wrong by 1/190 of a tiny angle."""


@dataclass(frozen=True, kw_only=True)
class NcoConfig(CoreConfig):
    """Multiplies each sample by exp(-j2π·phase); the phase, in turns, then gains `frequency`."""

    input_bits: int = tunable(16, "width of `i` and `q`", low=2, high=18)
    output_bits: int = tunable(16, "width of `i` and `q`", low=4, high=24)
    headroom: bool = parameter(False, "outputs span -2 to 2 and never saturate")
    phase_bits: int = tunable(24, "width of phase and frequency", low=8, high=48)
    table_bits: int = tunable(12, "phase bits looked up; a quarter turn is stored", low=4, high=16)
    fine_bits: int = tunable(
        7, "further phase bits, interpolated on 2 more multipliers", low=0, high=10
    )
    multipliers: Literal[1, 2, 3, 4] = parameter(
        4, "of the mixer; 1 and 2 take 4 and 2 clocks a sample"
    )
    frequency: float = parameter(0.0, "turns a sample, until the first update", low=-0.5, high=0.5)
    tag_bits: int = parameter(0, "side-band bits carried with each word", low=0, high=63)

    def check(self) -> None:
        require(
            self.table_bits + self.fine_bits <= self.phase_bits,
            f"table_bits + fine_bits is {self.table_bits + self.fine_bits}, more than the "
            f"{self.phase_bits} of phase_bits: lower one of them, or raise phase_bits",
        )

    @property
    def phasor_point(self) -> int:
        """Fraction bits of cosine and sine, which have two more to hold ±1 exactly."""
        return min(self.table_bits + self.fine_bits + 2, stages.MULTIPLIER_BITS - 2)

    @cached_property
    def sines(self) -> Ints:
        """The codes of the sine from 0 up to, but without, a quarter turn."""
        turns = np.arange(1 << (self.table_bits - 2)) / 2**self.table_bits
        return np.rint(np.sin(math.tau * turns) * 2**self.phasor_point).astype(np.int64)

    @property
    def slope_shift(self) -> int:
        """Bits rounded off the Taylor term: cosine or sine × fine phase × `TAU_QUARTERS`."""
        return self.table_bits + self.fine_bits + 2

    @property
    def output_point(self) -> int:
        return self.output_bits - 1 - self.headroom

    @property
    def product_shift(self) -> int:
        """Low bits of the product that are rounded off; negative if the output has more."""
        return self.input_bits - 1 + self.phasor_point - self.output_point

    @property
    def first_frequency(self) -> int:
        """The code of `frequency`."""
        half = 1 << (self.phase_bits - 1)
        return (round(self.frequency * 2 * half) + half) % (2 * half) - half

    @property
    def error_bound(self) -> float:
        """No input makes `i` or `q` err by more output LSBs than this, unless it saturates."""
        step = math.pi / 2**self.table_bits
        radians, roundings = step, 1
        if self.fine_bits:
            slope_error = 1 - TAU_QUARTERS / 4 / math.tau
            radians = step * (slope_error + step / 2 + 2.0 ** (1 - self.fine_bits))
            roundings = 2
        phasor = math.sqrt(2) * radians + roundings * (1 + step) / 2**self.phasor_point
        return 0.5 + phasor * 2**self.output_point

    @property
    def phasor_stages(self) -> int:
        """Stages from the accumulator to cosine and sine."""
        return 5 + (stages.MULTIPLY_STAGES + 1 if self.fine_bits else 0)

    @property
    def inputs(self) -> tuple[Port, ...]:
        bits = self.phase_bits
        settings = (
            Field("frequency", bits, point=bits, unit="turn/sample", doc="the offset to remove"),
            angle_field(bits, "phase", "of the sample that has `update`"),
            Field("relative", 1, signed=False, doc="add `phase` to the running phase instead"),
        )
        samples = complex_fields(self.input_bits) + tag_fields(self.tag_bits)
        return Port("samples", samples, takes_settings=True), Port("settings", settings)

    @property
    def outputs(self) -> tuple[Port, ...]:
        fields = complex_fields(self.output_bits, self.output_point) + tag_fields(self.tag_bits)
        return (Port("derotated", fields, "one word for each sample"),)

    @property
    def timing(self) -> Timing:
        return Timing(
            clocks_per_sample=stages.folded_clocks(self.multipliers),
            latency=self.phasor_stages + stages.folded_stages(self.multipliers) + 2,
        )


@dataclass(frozen=True, kw_only=True)
class MixerConfig(NcoConfig):
    """The table and the mixer alone, for a core that keeps the phase itself."""

    @property
    def inputs(self) -> tuple[Port, ...]:
        phase = angle_field(self.phase_bits, "phase", "to remove from this sample")
        fields = (*complex_fields(self.input_bits), phase, *tag_fields(self.tag_bits))
        return (Port("samples", fields),)
