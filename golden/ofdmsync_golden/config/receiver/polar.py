"""The equaliser's numbers: an angle in turns, and a level, the base-2 logarithm of a magnitude.

Dividing by the channel is then two subtractions, whatever the depth of a fade.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig

BIN_BITS = 16
CARRIER_BITS, CARRIER_POINT = 14, 11
"""Of equalised carriers and of gains, both of which have a mean power near 1."""
GUARD_BITS = 4
"""Kept below the channel's angles and levels, for the small steps that track it."""
LEVEL_OCTAVE_BITS = 5
MAGNITUDE_POINT = 12
TOP_OCTAVE, QUIET_OCTAVES = 3, 16
"""A magnitude stays below 2**TOP_OCTAVE, and falls by at most so many octaves from there."""
WEIGHT_BITS, WEIGHT_POINT = 10, 7
WEIGHT_INDEX_BITS, WEIGHT_INDEX_POINT = 7, 4


@dataclass(frozen=True)
class PolarPlan:
    angle_bits: int

    @property
    def point(self) -> int:
        """Of a level, whose step then errs about as much as an angle's."""
        return self.angle_bits - 3

    @property
    def level_bits(self) -> int:
        return self.point + LEVEL_OCTAVE_BITS

    @property
    def fine_bits(self) -> int:
        """Of an angle with its guard bits."""
        return self.angle_bits + GUARD_BITS

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        return CordicVectorConfig(
            input_bits=BIN_BITS, output_bits=BIN_BITS, angle_bits=self.angle_bits, guard_bits=2
        )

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

    def level_offset(self, unit: float) -> int:
        """Added to a logarithm, it gives level 0 to words that are `unit` codes long."""
        return int(self.level(2 ** (BIN_BITS - 1) / (unit * self.cordic.code_gain)))

    @cached_property
    def logarithms(self) -> Ints:
        """By the bits that follow a magnitude's leading one."""
        return self.level(1 + (np.arange(2**self.point) + 0.5) / 2**self.point)

    @cached_property
    def powers(self) -> Ints:
        """The magnitudes of the top octave, falling."""
        octaves = TOP_OCTAVE - np.arange(1, 2**self.point + 1) / 2**self.point
        return np.rint(2 ** (octaves + MAGNITUDE_POINT)).astype(np.int64)

    @cached_property
    def weights(self) -> Ints:
        """A magnitude's square, by the top bits of its level in two's complement."""
        half = 2 ** (WEIGHT_INDEX_BITS - 1)
        levels = (np.roll(np.arange(-half, half), half) + 0.5) / 2**WEIGHT_INDEX_POINT
        return np.rint(4**levels * 2**WEIGHT_POINT).clip(1, 2**WEIGHT_BITS - 1).astype(np.int64)
