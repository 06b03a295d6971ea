"""Carrier offset and I/Q imbalance from a turned pilot, and their removal from the stream.

A grid search finds Ω, the phase step from one repeat of the pilot to the next. The coefficients are
the least-squares solution that makes each corrected repeat equal the one before it, rotated.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.kernels.cg import CgConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.noise_test import NoiseTestConfig
from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step, Take
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS, parabola_stages
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.nls_grid import nls_weights, repeat_pairs
from ofdmsync_golden.design.noise_threshold import noise_share
from ofdmsync_golden.link.turned_pilot import TurnedPilot
from ofdmsync_golden.parameters import parameter, require, tunable

SAMPLE_BITS = 16
"""Narrower inputs are shifted up to this."""
WORD_BITS = MULTIPLIER_BITS
ANGLE_POINT = WORD_BITS + 1
"""Fraction bits of Ω in turns: a word spans ±1/4."""
TABLE_POINT = WORD_BITS - 2
METRIC_POINT = 4
"""Fraction bits of the search's metric, below the LSB of a scaled correlation."""
NOISE_POINT = 6
"""Fraction bits of `noise_limit`."""
LARGEST_EXPONENT = -1
"""No coefficient may move from neutral by more than 2 to this power."""

_LINK_CLOCKS = 8
"""Clocks in the registers and the queue between the core's ports and its parts."""


@dataclass(frozen=True, kw_only=True)
class IqPilotConfig(NoiseTestConfig):
    """A burst is a frame: a turned pilot, then a payload of any length. All of it is corrected.

    Each frame loses its own offset, which must lie within 0.9 of ±length / 4(length + prefix). The
    coefficients are solved anew after every `frames` usable pilots. They, the latest offset and the
    normal equations so far survive `last`.
    """

    repeats: int = parameter(10, "symbols in the pilot; even", low=4, high=16)
    length: Literal[4, 8, 16, 32, 64] = parameter(16, "samples of a pilot symbol")
    prefix: int = parameter(8, "samples of its prefix", low=2, high=64)
    taps: int = parameter(5, "of the compensator's filter; odd", low=1, high=15)
    frames: int = parameter(16, "usable pilots that make one solve", low=1, high=1024)
    points: Literal[32, 64, 128, 256, 512] = parameter(256, "of the search for the offset")
    iterations: int = tunable(8, "steps of conjugate gradients", low=1, high=32)
    input_bits: int = tunable(16, "of `i` and `q`, in and out", low=8, high=16)
    coefficient_bits: int = tunable(16, "of a coefficient", low=8, high=18)
    clocks_per_sample: int = parameter(25, "the pace that sizes the queue", low=2, high=1024)

    def check(self) -> None:
        require(self.repeats % 2 == 0, f"repeats is {self.repeats}: make it even")
        require(
            self.points >= 4 * self.repeats,
            f"{self.points} points are too coarse for {self.repeats} repeats: "
            f"raise points to {4 * self.repeats} or more",
        )
        self.pilot.filter_window(self.taps)

    @cached_property
    def pilot(self) -> TurnedPilot:
        return TurnedPilot(repeats=self.repeats, length=self.length, prefix=self.prefix)

    @property
    def order(self) -> int:
        """Unknowns: the taps and the cross term."""
        return self.taps + 1

    @property
    def reach(self) -> int:
        """Samples of a repeat that the filter sees."""
        return self.length + self.taps - 1

    @cached_property
    def pairs(self) -> Ints:
        """Repeats to correlate, as [pair, side, 2]."""
        return repeat_pairs(self.repeats)

    @cached_property
    def weights(self) -> Ints:
        """Codes [point, pair] that turn the pairs' correlations into the search's metric."""
        return np.rint(nls_weights(self.pilot, self.points) * 2**TABLE_POINT).astype(np.int64)

    @cached_property
    def noise_limit(self) -> int:
        """A pilot is SILENT unless the search's `debias` is below this share of its energy.

        That is 1/2, where the fit is too poor to use, or less if noise alone can fit so well.
        """
        count, share = self.repeats, 1 / 2
        if self.tests_noise:
            # The fit takes two dimensions of each sample's repeats, and tries about 4 Ω for each.
            fit = np.ones(2 * self.length)
            residual = 1 - noise_share(fit, count * self.length, self.false_alarm, 4 * count)
            share = min(share, residual * (count - 1) / (count - 2))
        return max(floor(share * 2**NOISE_POINT), 1)

    @property
    def fit_bits(self) -> int:
        """The width of the search's metric."""
        return WORD_BITS + METRIC_POINT + (self.repeats - 1).bit_length()

    @property
    def fraction_bits(self) -> int:
        """Fraction bits of the peak's position, in grid points."""
        return WORD_BITS - (self.points - 1).bit_length()

    @property
    def first_angle(self) -> int:
        """The code of Ω at the grid's first point."""
        return (1 << (self.fraction_bits - 1)) - (1 << (WORD_BITS - 1))

    @property
    def tilt_drop(self) -> int:
        """Low bits dropped from the metric's slope across its peak, to fit a multiplier."""
        return self.fit_bits + 1 - WORD_BITS

    @property
    def cfo_per_angle(self) -> int:
        """Spacings of offset for each turn of Ω, with `WORD_BITS - 1` fraction bits."""
        return round(self.length / self.pilot.period * 2 ** (WORD_BITS - 1))

    @property
    def sum_bits(self) -> int:
        """The width of the normal equations: exact sums at the input's own level."""
        return SAMPLE_BITS + WORD_BITS + (self.repeats * self.length * self.frames - 1).bit_length()

    @cached_property
    def cosine(self) -> NcoConfig:
        """The oscillator whose table gives the rotation from one repeat to the next."""
        return NcoConfig(phase_bits=ANGLE_POINT, fine_bits=0)

    @cached_property
    def cg(self) -> CgConfig:
        return CgConfig(order=self.order, iterations=self.iterations, lanes=1)

    @cached_property
    def compensator(self) -> IqCompensatorConfig:
        """The compensator, sized so that its `frequency` has the same code as `cfo`."""
        return IqCompensatorConfig(
            taps=self.taps,
            input_bits=self.input_bits,
            coefficient_bits=self.coefficient_bits,
            phase_bits=ANGLE_POINT + (self.length - 1).bit_length(),
        )

    @property
    def schedule(self) -> Schedule:
        system, pairs = (self.order + 1, self.order), len(self.pairs)
        solve = Group(
            "complete",
            Step("solve", system, drain=14, wait=self.cg.timing.latency),
            Group("solved", Step("update", self.order, drain=7)),
        )
        accumulate = Group(
            "usable",
            Step("cfo", drain=3),
            Step("weight", (self.repeats, self.reach, 3, 3), drain=16),
            Step("accumulate", (*system, self.repeats, self.length), drain=17),
            Step("count", drain=2),
            solve,
        )
        return Schedule(
            Take("take", (self.repeats, self.pilot.period), drain=2),
            Group(
                "estimate",
                Step("correlate", (pairs, 2, 2, self.length), drain=14),
                Step("search", (self.points, pairs), drain=11),
                Step("refine", drain=parabola_stages(self.fraction_bits) + 9),
                accumulate,
            ),
            Step("report", drain=2),
        )

    @property
    def least_frame(self) -> int:
        """Frames of this many samples or more may follow each other without a gap."""
        return self.pilot.span + ceil(self.timing.burst_gap / self.clocks_per_sample)

    @property
    def queue_depth(self) -> int:
        """A frame waits for its own estimate, so its samples queue up meanwhile."""
        return self.least_frame + _LINK_CLOCKS

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (Port("samples", complex_fields(self.input_bits), "`last` ends a frame"),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        result = result_port(
            Field("cfo", WORD_BITS, point=ANGLE_POINT, unit="spacings", doc="rate / length each"),
            *self.compensator.coefficients,
            Field("solved", 1, signed=False, doc="the coefficients are new"),
            doc="one word for each frame: what the frame is corrected with, whatever the status",
        )
        return (*self.compensator.outputs, result)

    @property
    def timing(self) -> Timing:
        busy = self.schedule.timing.latency + _LINK_CLOCKS
        return Timing(
            clocks_per_sample=self.clocks_per_sample,
            burst_gap=busy,
            latency=busy + self.pilot.span + self.compensator.timing.latency,
        )
