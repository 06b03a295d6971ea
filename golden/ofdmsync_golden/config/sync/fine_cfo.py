"""The config of the fine carrier offset: one lag correlation at full precision (Moose, 1994).

    C = Σ x[n + lag] conj(x[n]),  E = Σ (|x[n]|² + |x[n + lag]|²) / 2

over `count` DC-free samples from `start`. The angle of C gives the offset, and the coarse angle its
whole turns. |C| is the signal's energy, E - |C| that of the noise, and |C| / E the coherence.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_golden.config.sync.timing_search import COARSE_BITS

CFO_POINT = 18
"""Fraction bits of an offset in subcarrier spacings."""
COHERENCE_POINT = 4
_PIPELINE_CLOCKS = 13
MAGNITUDE_BITS = 16
"""Width of |C| and of E, once they are normalised."""
SNR_BITS = 8
HALF_DB_PER_OCTAVE = 6
HALF_DB_OF_MANTISSA = tuple(round(HALF_DB_PER_OCTAVE * math.log2(n / 16)) for n in range(17, 32, 2))
"""The logarithm in half decibels, indexed by the three bits that follow the leading one."""
SNR_STAGES = 7
BALANCED_SIXTEENTHS = range(3, 13)


@dataclass(frozen=True, kw_only=True)
class FineCfoConfig:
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
    """The angle of C without any offset, in turns."""
    coherence: float
    """|C| / E must exceed this."""
    checks_dc: bool
    """Whether a burst is refused unless the share of negative I, and of negative Q, is among
    `BALANCED_SIXTEENTHS`. The end of a strong signal can spoil a DC from the preamble, and the
    error correlates at any lag."""
    dc_free_bits: int
    angle_bits: int

    @property
    def count_bits(self) -> int:
        return self.count.bit_length() - 1

    @property
    def sum_bits(self) -> int:
        """Width of the three signed sums. No DC-free sample is the most negative code."""
        return 2 * self.dc_free_bits + self.count_bits

    @property
    def mantissa_bits(self) -> int:
        """The top bits of C that the CORDIC takes, once C and E have been normalised together."""
        return max(self.angle_bits + 1, MAGNITUDE_BITS)

    @property
    def max_shifts(self) -> int:
        """The normaliser's limit. Sums that need more come from a signal under one LSB."""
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
        """The CORDIC's gain, which E gets too, so that it has the scale of |C|."""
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
        return DyadicRatio.nearest(self.lag / self.period * 2 ** (self.angle_bits - COARSE_BITS))

    @property
    def total_angle_bits(self) -> int:
        """Width of the angle over the lag, whole turns included."""
        turn_bits = (-(-self.lag // self.period)).bit_length() + self.coarse_bits - COARSE_BITS
        return self.angle_bits + turn_bits

    @cached_property
    def to_cfo(self) -> DyadicRatio:
        """From the angle over the lag to subcarrier spacings."""
        return DyadicRatio.nearest(self.fft_size / self.lag * 2.0 ** (CFO_POINT - self.angle_bits))

    @property
    def cfo_bits(self) -> int:
        return (self.to_cfo.apply((1 << self.total_angle_bits - 1) - 1) + 1).bit_length() + 1

    @property
    def phase_bits(self) -> int:
        """Width of the derotator's phase."""
        return self.angle_bits + (self.lag - 1).bit_length()

    @cached_property
    def to_step(self) -> DyadicRatio:
        """From the angle over the lag to the phase step of one sample."""
        return DyadicRatio.nearest(2 ** (self.phase_bits - self.angle_bits) / self.lag)

    @property
    def sum_clocks(self) -> int:
        return 2 * self.count + _PIPELINE_CLOCKS

    @property
    def polar_clocks(self) -> int:
        """The CORDIC, and beside it the energy's product with its gain, a bit for each clock."""
        return max(self.cordic.timing.latency, MAGNITUDE_BITS) + 1

    @property
    def angle_clocks(self) -> int:
        return self.max_shifts + self.polar_clocks + SNR_STAGES + 6
