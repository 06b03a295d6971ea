"""The config of a burst's level and of the gain that normalises it.

level = floor(sqrt(mean power))
gain = min((2**dividend_bits - 1) // level, 2**GAIN_BITS - 1)
"""

from dataclasses import dataclass

from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS

BURST_LEVEL = 0.125
"""The rms of a burst's preamble, in full scales: 18 dB of room for peaks and boosted carriers."""
GAIN_BITS = MULTIPLIER_BITS - 1
LEVEL_FRACTION = 2
"""Low bits that the level has beyond those of a DC-free sample."""


@dataclass(frozen=True, kw_only=True)
class LevelConfig:
    dc_free_bits: int
    count_bits: int
    """The energy is that of 2**count_bits samples."""
    floor_bits: int
    """The gain stops growing at a level of 2**floor_bits of its LSBs."""
    output_bits: int

    @property
    def bits(self) -> int:
        return self.dc_free_bits + LEVEL_FRACTION

    @property
    def point(self) -> int:
        return self.dc_free_bits - 2 + LEVEL_FRACTION

    @property
    def power_shift(self) -> int:
        """Left shift from the energy to the square of the level."""
        return 2 * LEVEL_FRACTION - self.count_bits

    @property
    def dividend_bits(self) -> int:
        return GAIN_BITS + self.floor_bits

    @property
    def gain_shift(self) -> int:
        """Low bits dropped from a DC-free sample times the gain."""
        target_bits = int(BURST_LEVEL * 2 ** (self.output_bits - 1)).bit_length() - 1
        return self.dividend_bits - LEVEL_FRACTION - target_bits

    @property
    def clocks(self) -> int:
        return self.bits + self.dividend_bits + 6
