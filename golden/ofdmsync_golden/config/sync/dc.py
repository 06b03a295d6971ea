"""The config of the DC estimate, which is held for a whole burst. It has two methods.

- From the preamble: the mean of the repeated field under a triangular window.
- Slow: a running mean of blocks, each weighted by 1 / variation², where the variation is the sum of
  |x[n] - x[n - 1]| over I and Q. So the gaps between bursts decide, and a carrier that the offset
  puts on DC is not taken for DC.
"""

from dataclasses import dataclass

from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS

SHORTEST_BLOCK = 32
MEMORY_BITS = 8
JUMP_BITS = 1
"""The slow mean restarts at a block whose sum is off by over 2**JUMP_BITS times its variation."""


@dataclass(frozen=True, kw_only=True)
class DcConfig:
    input_bits: int
    from_preamble: bool
    length: int
    """Samples in the window or in a block, a power of two."""
    start: int = 0
    """The window's first sample, counted from the known symbol's."""
    memory_bits: int = MEMORY_BITS
    """No block has less than 2**-memory_bits of the weight in the slow mean. It is even."""

    @property
    def fraction(self) -> int:
        """Bits below the input's LSB: as many as still let a DC-free sample fit a multiplier."""
        return min(MULTIPLIER_BITS - 1 - self.input_bits, 4)

    @property
    def bits(self) -> int:
        return self.input_bits + self.fraction

    @property
    def dc_free_bits(self) -> int:
        """Width of a sample less the DC."""
        return self.bits + 1

    @property
    def length_bits(self) -> int:
        return self.length.bit_length() - 1

    @property
    def window_shift(self) -> int:
        """Right shift from the sum under the window, whose weights total length² / 4, to the DC."""
        return 2 * self.length_bits - 2 - self.fraction

    @property
    def guard_bits(self) -> int:
        """Bits that the slow mean has below the LSB of a block's sum."""
        return max(self.fraction + self.memory_bits + 2 - self.length_bits, 0)

    @property
    def slow_shift(self) -> int:
        """Right shift from the slow mean, which has the scale of a block's sum, to the DC."""
        return self.length_bits + self.guard_bits - self.fraction

    @property
    def clocks(self) -> int:
        return self.length + 6 if self.from_preamble else 0
