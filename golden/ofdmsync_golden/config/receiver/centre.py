"""The stage around the estimate that takes a training's mean delay out, and puts it back.

The smoothers expect paths around the timing. A later training may have other cyclic shifts than the
preamble, so its paths can lie far from there. Their mean delay turns each carrier against its
neighbours, by an angle that the sum of h[k] conj(h[k - LAG]) over all antennas gives.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Group, Schedule, Step
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.polar import PolarFormat
from ofdmsync_golden.config.sync.detector import PHASOR_BITS

LAG_BITS = 1
"""Carriers 2**LAG_BITS apart tell delays of up to a quarter of the FFT, with less noise."""
TURN_BITS = 8
"""Of the angle over that lag."""
POWER_BITS, UNIT_POWER = 3, 6
"""A product weighs the lesser of its two powers, as 2**n. n has so many bits, and is the latter for
a gain of 1. With n = 0 it does not count."""


@dataclass(frozen=True, kw_only=True)
class CentreConfig(CoreConfig):
    """The slope holds from a training to the next. That of the preamble is zero."""

    format: FrameFormat
    polar: PolarFormat
    antennas: int
    symbols: Port
    observations: Port

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        terms = self.format.words * self.antennas
        return CordicVectorConfig(
            input_bits=PHASOR_BITS + (1 << POWER_BITS) - 1 + terms.bit_length() - self.sum_shift,
            output_bits=6,
            angle_bits=TURN_BITS,
            guard_bits=3,
            folded=True,
        )

    @property
    def sum_shift(self) -> int:
        """Low bits of the sum that its angle does not need."""
        return self.format.words.bit_length() - 2

    @property
    def inputs(self) -> tuple[Port, ...]:
        smoothed = Port("smoothed", self.polar.fields(antennas=self.antennas), "the estimate's")
        return self.observations, self.symbols, smoothed

    @property
    def outputs(self) -> tuple[Port, ...]:
        return replace(self.observations, name="centred"), replace(self.inputs[2], name="gains")

    @cached_property
    def schedule(self) -> Schedule:
        words = self.format.words
        angle = Step("angle", drain=6, wait=self.cordic.timing.latency + OUTLET_CLOCKS)
        observed = Step("sum", words, drain=8), Group("measured", angle), Step("restored", drain=1)
        return Schedule(Step("symbol", drain=2), Group("observed", *observed))

    @property
    def passing_clocks(self) -> int:
        """What it adds to the way from an observation to its gain, but for a later training."""
        return 6

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.schedule.clocks + self.format.words)
