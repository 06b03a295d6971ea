"""The ML carrier offset and channel from a known symbol that is sent twice (Manasseh et al.)."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2
from typing import Literal

from ofdmsync_golden.config.cfo.projector import (
    COEFFICIENT_BITS,
    OFFSET_BITS,
    ProjectorConfig,
    constant_stages,
)
from ofdmsync_golden.config.cfo.subspace import ProbeSearchConfig, SubspaceConfig
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.design.subspace import weighted_carriers
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import TrainingPair, training_matrix, training_pair
from ofdmsync_golden.parameters import parameter, tunable
from ofdmsync_golden.standards.presets import preset

# The lag correlation only has to land near the peak, so a few bits do for it.
ANGLE_BITS = 12
_ALIAS_SHIFT = 7
CANDIDATE_SHIFT = ANGLE_BITS - _ALIAS_SHIFT

_ROOM_FOR_PARABOLA = 1.125
_CARRIER_RANGE = 1 / 2 + 1 / 32
"""Estimators 2 and 3 tell aliases apart only weakly, so they keep to ±1/2, with room for noise."""


@dataclass(frozen=True, kw_only=True)
class CfoTwoPreambleConfig(SubspaceConfig):
    """The ML offset and channel taps from two equal training blocks. No state survives `last`.

    The range is just under ±fft_size / lag spacings, or ±0.5 for estimators 2 and 3. Past it the
    estimate is an alias, which is only sometimes marked OUT_OF_RANGE.
    """

    link: Link = parameter(preset("two-preamble"), "gives the training and the transmit antennas")
    receive_antennas: int = parameter(1, "they share one offset", low=1, high=4)
    estimator: Literal[1, 2, 3] = parameter(
        1, "1: ML; 2: the energy on the loaded carriers; 3: the blocks' correlation on them"
    )
    output_bits: int = tunable(24, "width of a tap's parts", low=12, high=28)

    @cached_property
    def pair(self) -> TrainingPair:
        return training_pair(self.link)

    @property
    def cfo_limit(self) -> float:
        """Spacings between two aliases: offsets that give the blocks the same phase difference."""
        return self.link.fft_size / self.pair.lag

    @property
    def max_cfo(self) -> float:
        return self.cfo_limit if self.estimator == 1 else min(self.cfo_limit, _CARRIER_RANGE)

    @cached_property
    def projection(self) -> ProjectorConfig:
        return self.project(
            training_matrix(self.link, self.taps),
            carriers=None if self.estimator == 1 else weighted_carriers(self.link),
            correlates=self.estimator == 3,
            estimates_channel=True,
            fft_size=self.link.fft_size,
            lag=self.pair.lag,
            turn=self.pair.turn,
            antennas=self.receive_antennas,
            offset_point=OFFSET_BITS - 1 - ceil(log2(_ROOM_FOR_PARABOLA * self.cfo_limit)),
        )

    @property
    def correlation_shift(self) -> int:
        """Low bits of the lag correlation that are dropped, which a normalised burst can spare."""
        return self.sample_bits - 4

    @cached_property
    def angle(self) -> AngleConfig:
        terms = self.pair.window * self.receive_antennas
        sum_bits = 2 * self.sample_bits + 1 + (terms - 1).bit_length()
        return AngleConfig(input_bits=sum_bits - self.correlation_shift, angle_bits=ANGLE_BITS)

    @property
    def sent_angle(self) -> int:
        """The code of the phase between the two blocks as they are sent."""
        return round(self.pair.turn * 2**ANGLE_BITS)

    @property
    def candidate_scale(self) -> int:
        """The first candidate is an unsigned angle times this, shifted by `CANDIDATE_SHIFT`."""
        return round(self.cfo_limit * 2.0 ** (self.projection.offset_point - _ALIAS_SHIFT))

    @cached_property
    def search(self) -> ProbeSearchConfig:
        """The parabola's step is about 1/32 of the distance between aliases."""
        alias = self.candidate_scale << _ALIAS_SHIFT
        limit = round(self.max_cfo * 2**self.projection.offset_point)
        return ProbeSearchConfig(
            alternative=-alias,
            step_bits=(round(log2(alias / 32)),),
            reach_bits=2,
            limit=limit if self.max_cfo < self.cfo_limit else None,
        )

    @property
    def tap_guard_bits(self) -> int:
        """Zeros appended to a tap before the burst's normalisation is undone."""
        return max(self.output_bits + 1 - COEFFICIENT_BITS, 0)

    @property
    def tap_shift(self) -> int:
        """Low bits of a tap that are rounded off after that, to leave `output_bits`."""
        return COEFFICIENT_BITS + self.tap_guard_bits - self.output_bits

    @property
    def schedule(self) -> Schedule:
        antennas, scaling = self.receive_antennas, constant_stages(self.candidate_scale)
        return Schedule(
            self.take_step,
            Group(
                "estimate",
                Step("correlate", (self.pair.window, antennas), drain=9),
                Step("start", drain=scaling + 6, wait=self.angle.timing.latency),
                self.search_loop,
                self.detect_step,
            ),
            Step("report", drain=3),
            Group("channel", Step("send", (antennas, self.projection.rows), drain=6)),
        )

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = "bursts that begin with the first block; the receive antennas take turns word by word"
        return (Port("samples", complex_fields(self.input_bits), doc),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        point = self.projection.tap_point + self.output_bits - COEFFICIENT_BITS
        doc = "by receive antenna, transmit antenna and delay; none for a SHORT or SILENT burst"
        return self.result, Port("taps", complex_fields(self.output_bits, point), doc)
