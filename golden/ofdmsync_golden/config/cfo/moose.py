"""The carrier offset from the correlation of two equal training blocks (Moose, 1994)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.noise_test import NoiseTestConfig
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import STATUS, result_port
from ofdmsync_golden.design.correlation_threshold import correlation_threshold
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import TrainingPair, training_pair
from ofdmsync_golden.parameters import parameter, tunable
from ofdmsync_golden.standards.presets import preset

RADIUS_BITS = 4
"""The threshold is a circle of 2**(RADIUS_BITS - 1) to 2**RADIUS_BITS codes of the coefficient."""


@dataclass(frozen=True, kw_only=True)
class CfoMooseConfig(NoiseTestConfig):
    """Moose: cfo = angle(Σ conj(y[n]) y[n + lag]) × fft_size / lag, with angles in turns.

    `cfo` is in spacings, and wraps at ±`cfo_limit`. No state survives `last`.
    """

    link: Link = parameter(preset("two-preamble"), "gives the lag and the window")
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    angle_bits: int = tunable(18, "width of the angle and `cfo`", low=8, high=24)
    multipliers: Literal[1, 2, 4] = parameter(4, "fewer take 4 or 2 clocks for each sample")

    def check(self) -> None:
        _ = self.correlator

    @cached_property
    def pair(self) -> TrainingPair:
        return training_pair(self.link)

    @property
    def cfo_limit(self) -> float:
        """The estimate wraps at plus and minus this many spacings."""
        return self.link.fft_size / (2 * self.pair.lag)

    @cached_property
    def correlator(self) -> CorrelatorConfig:
        """The correlator's sums are exact, so no level is too low for it."""
        return CorrelatorConfig(
            input_bits=self.input_bits,
            lag=self.pair.lag,
            window=self.pair.window,
            sliding=False,
            energy=self.tests_noise,
            lead_energy=self.tests_noise,
            multipliers=self.multipliers,
        )

    @property
    def threshold(self) -> float:
        """A burst is SILENT unless |correlation| is above this share of its whole energy."""
        pair = self.pair
        if not self.tests_noise:
            return 0
        return correlation_threshold(pair.window, self.false_alarm) * pair.window / pair.length

    @property
    def coefficient_bits(self) -> int:
        """Width of each part of the correlation over the energy, which spans ±1."""
        return RADIUS_BITS + 1 + math.floor(-math.log2(self.threshold))

    @property
    def energy_floor(self) -> int:
        """Low bits set in the energy, so that one coincidence of stray LSBs is no correlation."""
        return (1 << self.coefficient_bits - RADIUS_BITS + 1) - 1

    @property
    def radius_squared(self) -> int:
        """`threshold`², in half codes of the coefficient, squared."""
        return math.floor((self.threshold * 2**self.coefficient_bits) ** 2)

    @cached_property
    def angle(self) -> AngleConfig:
        """The CORDIC. Its tag carries the correlator's status."""
        sum_bits = self.correlator.port("result")["i"].bits
        return AngleConfig(input_bits=sum_bits, angle_bits=self.angle_bits, tag_bits=STATUS.bits)

    @property
    def sent_turn(self) -> int:
        """The code of the phase between the two blocks as they are sent."""
        return round(self.pair.turn * 2**self.angle_bits)

    @property
    def _unit_exponent(self) -> int:
        return math.ceil(math.log2(2 * self.cfo_limit))

    @property
    def scale(self) -> int:
        """Spacings per turn, over the power of two in `cfo`'s point; `angle_bits` fraction bits."""
        return round(2 * self.cfo_limit * 2.0 ** (self.angle_bits - self._unit_exponent))

    @property
    def scale_steps(self) -> int:
        """Clocks of the shift-and-add multiplication; a scale of 1 needs none."""
        return 0 if self.scale == 1 << self.angle_bits else self.angle_bits

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = "bursts that begin with the first training block"
        return (Port("samples", complex_fields(self.input_bits), doc),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        point = self.angle_bits - self._unit_exponent
        doc = "positive advances the phase; 0 without an estimate"
        return (result_port(Field("cfo", self.angle_bits, True, point, "spacing", doc)),)

    @property
    def timing(self) -> Timing:
        correlator, angle = self.correlator.timing, self.angle.timing
        return Timing(
            clocks_per_sample=correlator.clocks_per_sample,
            burst_gap=angle.clocks_per_sample,
            latency=correlator.latency + angle.latency + self.scale_steps + 1,
        )
