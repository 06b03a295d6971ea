"""The plans of the DC estimate and of the level, both held for a whole burst."""

from dataclasses import dataclass

from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS

BURST_LEVEL = 0.125
"""The rms of a burst's preamble, in full scales: 18 dB of room for peaks and boosted carriers."""
GAIN_BITS = MULTIPLIER_BITS - 1
LEVEL_FRACTION = 2
"""Low bits that the level has beyond those of a DC-free sample."""
SHORTEST_BLOCK = 32
MEMORY_BITS = 8
"""No block has less than 2**-MEMORY_BITS of the weight in the slow mean."""
JUMP_BITS = 1


@dataclass(frozen=True, kw_only=True)
class DcPlan:
    """From the preamble: a mean under a triangular window. Or slow: a weighted mean of blocks.

    A block's weight is one over the square of its activity, the sum of the steps between samples.
    So the gaps between bursts decide, and a carrier that the offset puts on DC is not taken for it.
    The slow mean starts afresh at a block whose sum strays by over 2**JUMP_BITS activities.
    """

    input_bits: int
    from_preamble: bool
    length: int
    """Samples in the window or in a block, a power of two."""
    start: int = 0
    """The window's first sample, counted from the known symbol's."""

    @property
    def fraction(self) -> int:
        """Bits below the input's LSB: as many as still let a DC-free sample fit a multiplier."""
        return min(MULTIPLIER_BITS - 1 - self.input_bits, 4)

    @property
    def bits(self) -> int:
        return self.input_bits + self.fraction

    @property
    def centred_bits(self) -> int:
        """Width of a sample less the DC."""
        return self.bits + 1

    @property
    def length_bits(self) -> int:
        return self.length.bit_length() - 1

    @property
    def window_shift(self) -> int:
        """From the sum under the window, whose weights add up to length² / 4, to the mean."""
        return 2 * self.length_bits - 2 - self.fraction

    @property
    def guard_bits(self) -> int:
        """Bits that the slow mean has below the LSB of a block's sum."""
        return max(self.fraction + MEMORY_BITS + 2 - self.length_bits, 0)

    @property
    def slow_shift(self) -> int:
        """From the slow mean to the DC."""
        return self.length_bits + self.guard_bits - self.fraction

    @property
    def clocks(self) -> int:
        return self.length + 6 if self.from_preamble else 0


@dataclass(frozen=True, kw_only=True)
class LevelPlan:
    """level = floor(sqrt(mean power)), and gain = min(floor(dividend / level), the largest)."""

    centred_bits: int
    count_bits: int
    """The energy is that of 2**count_bits samples."""
    floor_bits: int
    """The gain stops growing at a level of 2**floor_bits of its LSBs."""
    output_bits: int

    @property
    def bits(self) -> int:
        return self.centred_bits + LEVEL_FRACTION

    @property
    def point(self) -> int:
        return self.centred_bits - 2 + LEVEL_FRACTION

    @property
    def power_shift(self) -> int:
        """Left shift from the energy to the square of the level."""
        return 2 * LEVEL_FRACTION - self.count_bits

    @property
    def dividend_bits(self) -> int:
        """The dividend is 2**dividend_bits - 1."""
        return GAIN_BITS + self.floor_bits

    @property
    def gain_shift(self) -> int:
        """Low bits dropped from a DC-free sample times the gain."""
        target_bits = int(BURST_LEVEL * 2 ** (self.output_bits - 1)).bit_length() - 1
        return self.dividend_bits - LEVEL_FRACTION - target_bits

    @property
    def clocks(self) -> int:
        return self.bits + self.dividend_bits + 6
