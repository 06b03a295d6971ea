"""The plan of the fine offset: one lag correlation at full precision (Moose, 1994)."""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_golden.config.sync.timing_search import COARSE_BITS

CFO_POINT = 18
COHERENCE_POINT = 4
_PIPELINE_CLOCKS = 13
MAGNITUDE_BITS = 16
"""Of the correlation's magnitude and of the energy. Their difference is the noise."""
SNR_BITS = 8
HALF_DB_PER_OCTAVE = 6
HALF_DB_OF_MANTISSA = tuple(round(HALF_DB_PER_OCTAVE * math.log2(n / 16)) for n in range(17, 32, 2))
"""By the three bits that follow the leading one."""
SNR_STAGES = 7
BALANCED = range(3, 13)


@dataclass(frozen=True, kw_only=True)
class FineCfoConfig:
    """Sums x[n + lag] conj(x[n]) over `count` samples from `start`.

    The energy is the mean of the two blocks', so that it exceeds the sum's magnitude by the noise.
    """

    fft_size: int
    period: int
    coarse_bits: int
    """Width of the angle over a period, whole turns included."""
    start: int
    """Counted from the known symbol's first sample."""
    lag: int
    count: int
    """A power of two."""
    turn: float
    """What the lag turns without any offset."""
    coherence: float
    """The correlation's magnitude must exceed this share of the energy."""
    checks_dc: bool
    """The end of a strong signal can spoil a DC from the preamble, and the error repeats at any
    lag. Then the sixteenths of I or of Q that are negative are not among `BALANCED`."""
    centred_bits: int
    angle_bits: int

    @property
    def count_bits(self) -> int:
        return self.count.bit_length() - 1

    @property
    def sum_bits(self) -> int:
        """Width of the three signed sums. No DC-free sample is the most negative code."""
        return 2 * self.centred_bits + self.count_bits

    @property
    def mantissa_bits(self) -> int:
        """What the CORDIC sees of the sums, once they have been shifted left together."""
        return max(self.angle_bits + 1, MAGNITUDE_BITS)

    @property
    def most_shifts(self) -> int:
        """Smaller sums than this many shifts can fill are those of less than one LSB."""
        return self.sum_bits - self.count_bits - 3

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        return CordicVectorConfig(
            input_bits=self.mantissa_bits,
            output_bits=MAGNITUDE_BITS,
            angle_bits=self.angle_bits,
            guard_bits=3,
            folded=True,
        )

    @property
    def gain_code(self) -> int:
        """Over 2**MAGNITUDE_BITS, it gives the energy's top bits the scale of the magnitude."""
        return round(self.cordic.gain * 2 ** (MAGNITUDE_BITS - 1))

    @property
    def coherence_code(self) -> int:
        return round(self.coherence * 2**COHERENCE_POINT)

    @property
    def turn_code(self) -> int:
        return round(self.turn * 2**self.angle_bits)

    @cached_property
    def to_lag(self) -> DyadicRatio:
        """From the coarse angle to the angle that it predicts over the lag."""
        return DyadicRatio.near(self.lag / self.period * 2 ** (self.angle_bits - COARSE_BITS))

    @property
    def total_bits(self) -> int:
        """Width of the angle over the lag, whole turns included."""
        turn_bits = (-(-self.lag // self.period)).bit_length() + self.coarse_bits - COARSE_BITS
        return self.angle_bits + turn_bits

    @cached_property
    def to_cfo(self) -> DyadicRatio:
        return DyadicRatio.near(self.fft_size / self.lag * 2.0 ** (CFO_POINT - self.angle_bits))

    @property
    def cfo_bits(self) -> int:
        return (self.to_cfo.of((1 << self.total_bits - 1) - 1) + 1).bit_length() + 1

    @property
    def phase_bits(self) -> int:
        """Width of the derotator's phase."""
        return self.angle_bits + (self.lag - 1).bit_length()

    @cached_property
    def to_step(self) -> DyadicRatio:
        """From the angle over the lag to the phase step of one sample."""
        return DyadicRatio.near(2 ** (self.phase_bits - self.angle_bits) / self.lag)

    @property
    def sum_clocks(self) -> int:
        return 2 * self.count + _PIPELINE_CLOCKS

    @property
    def polar_clocks(self) -> int:
        """The CORDIC, and beside it the energy's product with its gain, a bit for each clock."""
        return max(self.cordic.timing.latency, MAGNITUDE_BITS) + 1

    @property
    def angle_clocks(self) -> int:
        return self.most_shifts + self.polar_clocks + SNR_STAGES + 6
