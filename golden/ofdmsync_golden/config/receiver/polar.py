"""The polar stage, and its numbers: an angle in turns, and a level, which is log2 of a magnitude.

Dividing by the channel is then two subtractions, whatever the depth of a fade.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.config.ports import Field, Port, angle_field, complex_fields, count_field
from ofdmsync_golden.config.receiver.antennas import on_antennas

BIN_BITS = 16
CARRIER_BITS, CARRIER_POINT = 14, 11
"""Of equalised carriers and of gains, both of which have a mean power near 1."""
GAIN_POINT = CARRIER_POINT + BIN_BITS - CARRIER_BITS
"""Of the gains on their way to polar form, which have `BIN_BITS`."""
GUARD_BITS = 4
"""A *fine* angle has these further bits, so that sums of angles round only once."""
MAGNITUDE_POINT = 12
QUIET_OCTAVES = 16
"""A magnitude falls by at most so many octaves from the top."""
LOGARITHM_STAGES = normalise_stages(BIN_BITS) + 3
MAGNITUDE_STAGES = 5
BINS, GAINS, PROFILE, PILOTS, DETERMINANTS = range(5)
"""What a word in the polar stage belongs to."""

_LEVEL_OCTAVE_BITS = 5


def cartesian_port(name: str, tag: int) -> Port:
    """Words for the polar stage, with tags up to `tag`."""
    return Port(name, (*on_antennas(*complex_fields(BIN_BITS)), count_field("tag", tag)))


@dataclass(frozen=True)
class PolarFormat:
    angle_bits: int
    top_octave: int = 3
    """On the way back, a magnitude stays below 2**top_octave."""
    value_bits: int = CARRIER_BITS
    """And each part fits this, with a carrier's binary point."""

    @property
    def point(self) -> int:
        """Of a level, whose step then errs about as much as an angle's."""
        return self.angle_bits - 3

    @property
    def level_bits(self) -> int:
        return self.point + _LEVEL_OCTAVE_BITS

    @property
    def fine_bits(self) -> int:
        return self.angle_bits + GUARD_BITS

    def fields(self, *, fine: bool = False, antennas: int = 1) -> tuple[Field, ...]:
        """A `fine` pair has room for a difference of levels, too."""
        level = Field("level", self.level_bits + fine, point=self.point, unit="octave")
        angle = angle_field(self.fine_bits if fine else self.angle_bits)
        return on_antennas(level, angle, count=antennas)

    @cached_property
    def phasor(self) -> NcoConfig:
        return NcoConfig(phase_bits=self.fine_bits, table_bits=self.angle_bits, fine_bits=0)

    @property
    def product_shift(self) -> int:
        """From a magnitude times a cosine to a carrier."""
        return MAGNITUDE_POINT + self.phasor.phasor_point - CARRIER_POINT

    def level(self, magnitude: ArrayLike) -> Ints:
        return np.rint(np.log2(magnitude) * 2**self.point).astype(np.int64)

    def fine_angle(self, values: ArrayLike) -> Ints:
        turns = np.angle(np.asarray(values)) / (2 * np.pi)
        return np.rint(turns * 2**self.fine_bits).astype(np.int64) % 2**self.fine_bits

    @cached_property
    def logarithms(self) -> Ints:
        """By the bits that follow a magnitude's leading one."""
        return self.level(1 + (np.arange(2**self.point) + 0.5) / 2**self.point)

    @cached_property
    def magnitudes(self) -> Ints:
        """Those of the top octave, falling."""
        octaves = self.top_octave - np.arange(1, 2**self.point + 1) / 2**self.point
        return np.rint(2 ** (octaves + MAGNITUDE_POINT)).astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class PolarConfig(CoreConfig):
    """One CORDIC and one logarithm, for the bins, the gains and the delay profile alike."""

    polar: PolarFormat
    units: tuple[float, ...]
    """For each tag, the length in codes of a word that gets level 0."""

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        return CordicVectorConfig(
            input_bits=BIN_BITS,
            output_bits=BIN_BITS,
            angle_bits=self.polar.angle_bits,
            guard_bits=2,
            tag_bits=self.inputs[0]["tag"].bits,
        )

    @cached_property
    def offsets(self) -> Ints:
        """For each tag, the level of a magnitude with its top bit set."""
        return self.polar.level(2 ** (BIN_BITS - 1) / self.cordic.code_gain / np.array(self.units))

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (cartesian_port("words", len(self.units) - 1),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        tag = self.inputs[0]["tag"]
        return (Port("polar", (*self.polar.fields(), tag), "a word for each word"),)

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.cordic.timing.latency + LOGARITHM_STAGES)
