"""Parameters, formats and steps of `phase-track`, the decision-directed phase noise canceller."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.fft import (
    FftConfig,
    FftForm,
    fft_step,
    require_fft_size,
    unitary_fft,
)
from ofdmsync_golden.config.noise_test import false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step, Take
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import (
    DEROTATOR_STAGES,
    LANE_STAGES,
    NARROW_STAGES,
)
from ofdmsync_golden.config.phase_noise.phase_noise_core import SHIFT_FIELD, PhaseNoiseCoreConfig
from ofdmsync_golden.config.phase_noise.phase_smoother import factor_steps
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.noise_threshold import noise_share, threshold_factor
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, constellation
from ofdmsync_golden.link.waveform import carrier_gain
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.presets import preset

HEADROOM_BITS = 2
"""Scaled samples, gains and bins span ±4: data symbols peak higher than training does."""
SLICER_GUARD_BITS = 5
"""Further fraction bits of what the slicer compares, which is small on a faded carrier."""
DATA = 0
"""In `pattern`, a data carrier. Other codes pick one of `known_values`."""

_MAX_PATTERN = 1 << 18


class _Alphabet(NamedTuple):
    """What a carrier can hold, as the FFT shows it through a channel gain of 1."""

    known: Complex  # the values of pilots and nulls
    pattern: Ints
    levels: Real  # of data, on one axis


@dataclass(frozen=True, kw_only=True)
class PhaseTrackConfig(PhaseNoiseCoreConfig):
    """`phase-track`: removes each sample's phase from a data symbol, using hard decisions.

    A burst is one symbol of N samples, without its prefix or carrier offset. Phases are in turns,
    and samples are multiplied by exp(-j2π·phase). The channel and the place in the pilots' pattern
    survive `last`.
    """

    link: Link = parameter(preset("wifi"), "every symbol needs a pilot")
    modulation: Modulation | None = parameter(None, "of the data; none: the link's, or 64qam")
    passes: int = tunable(2, "of deciding and smoothing", low=1, high=8)
    fft_form: FftForm = parameter("folded", "streaming is faster and larger")
    false_alarm: float = false_alarm_parameter("the most noise symbols that are not SILENT")

    def check(self) -> None:
        link, size = self.link, self.link.fft_size
        require_fft_size(link)
        require(link.antennas == 1, f"{link} has {link.antennas} antennas: use a link with one")
        require(
            link.pilot_period * size <= _MAX_PATTERN,
            f"the pilots of {link} repeat only after {link.pilot_period} symbols: at this size, "
            f"use a sequence of at most {_MAX_PATTERN // size}",
        )
        require(
            link.pilot_grid(link.pilot_period).any(axis=-1).all(),
            f"{link} has symbols without a pilot: add pilots to every symbol",
        )
        require(
            self.data_modulation in ("bpsk", "qpsk") or self.data_modulation.endswith("qam"),
            f"the core cannot decide {self.data_modulation}: set modulation to bpsk, qpsk or a QAM",
        )

    @property
    def data_modulation(self) -> Modulation:
        return self.modulation or self.link.modulation or "64qam"

    @property
    def length(self) -> int:
        return self.link.fft_size

    @property
    def point(self) -> int:
        return self.word_bits - 1 - HEADROOM_BITS

    @cached_property
    def fft(self) -> FftConfig:
        return unitary_fft(self.link.fft_size, self.word_bits, self.fft_form)

    @property
    def round_trip_shift(self) -> int:
        """A transform and its inverse together lose this many bits of gain."""
        return 2 * self.fft.total_shift - self.fft.size_bits

    @cached_property
    def angle(self) -> AngleConfig:
        """The CORDIC for the common phase, which needs no more bits than the derotator takes."""
        return AngleConfig(
            input_bits=self.word_bits + self.fft.size_bits + 1, angle_bits=self.rotor.table_bits
        )

    @cached_property
    def _alphabet(self) -> _Alphabet:
        period = self.link.pilot_period
        gain = carrier_gain(self.link) * 2 ** (-self.round_trip_shift / 2)
        known, codes = np.unique(self.link.pilot_grid(period), return_inverse=True)
        pattern = np.where(self.link.data_mask(period), DATA, 1 + codes.reshape(period, -1))
        levels = np.unique(constellation(self.data_modulation).real.round(12))
        return _Alphabet(gain * np.append(0j, known), pattern, gain * levels)

    @property
    def pattern(self) -> Ints:
        """A code for each [symbol, bin] of the pilots' period."""
        return self._alphabet.pattern

    @cached_property
    def value_point(self) -> int:
        """Fraction bits of `known_values`, `levels` and `threshold`."""
        peak = max(np.abs(self._alphabet.known).max(), self._alphabet.levels[-1])
        return math.floor(math.log2((2 ** (self.word_bits - 1) - 1) / peak))

    @property
    def known_values(self) -> Complex:
        return np.round(self._alphabet.known * 2**self.value_point)

    @property
    def levels(self) -> Ints:
        """Codes of the data's levels on one axis, ascending. BPSK uses the real axis only."""
        return np.rint(self._alphabet.levels * 2**self.value_point).astype(np.int64)

    @property
    def threshold(self) -> int:
        """The code of the slicer's threshold between the two middle levels of the positive side."""
        levels = self._alphabet.levels
        return int(np.rint((levels[1] - levels[0]) * len(levels) / 4 * 2**self.value_point))

    @property
    def digits(self) -> int:
        """Bits in a decision on one axis."""
        return len(self.levels).bit_length() - 1

    @cached_property
    def most_residual(self) -> float | None:
        """The share of a symbol's energy by which its pilots and nulls may differ from the known.

        Whatever the channel, its level and the common phase, noise leaves there the energy of all
        those bins but one. None if the test is off, or if one pilot is all that is known.
        """
        size, known = self.length, int(np.count_nonzero(self.pattern != DATA, axis=-1).min())
        if self.false_alarm == 1 or known < 2:
            return None
        return 1 - noise_share(np.ones(size - known + 1), size, self.false_alarm)

    @property
    def residual_factor(self) -> tuple[int, int]:
        """(factor, shift): the residual must be less than the powers' sum times factor >> shift."""
        assert self.most_residual
        factor, shift = threshold_factor(self.most_residual)
        return factor - 1, shift + self.round_trip_shift - self.point  # rounded down

    @property
    def bins(self) -> Ints:
        """FFT bins of the link's carriers, in ascending order of frequency."""
        return np.mod(self.link.carriers, self.link.fft_size)

    @property
    def resolved(self) -> dict[str, object]:
        return {"modulation": self.data_modulation}

    @property
    def inputs(self) -> tuple[Port, ...]:
        reuse = Field("reuse", 1, signed=False, doc="on the first word: keep the channel")
        symbol_bits = max((self.link.pilot_period - 1).bit_length(), 1)
        channel = (
            *complex_fields(self.word_bits, self.point, unit="full scale / 2**shift"),
            SHIFT_FIELD,
            Field("noise", self.noise_bits, False, self.noise_bits, "(full scale / 2**shift)²"),
            Field("symbol", symbol_bits, signed=False, doc="the place in the pilots' period"),
        )
        return (
            Port("samples", (*complex_fields(self.input_bits), reuse), "a burst is one symbol"),
            Port("channel", channel, "each carrier's gain; the rest is read on the first word"),
        )

    @property
    def outputs(self) -> tuple[Port, ...]:
        bits, unit = self.word_bits, "full scale / 2**shift, summed"
        bins = complex_fields(bits, self.point - self.fft.total_shift, unit=unit)
        phase = Field("phase", bits, True, bits, "turn", "what was removed")
        common = Field("common", bits, True, bits, "turn", "the symbol's common phase")
        return (
            result_port(common, doc="one word for each symbol, before its carriers and phase"),
            Port("carriers", bins, "the link's, ascending, not equalised; only after OK or LONG"),
            Port("phase", (phase,), "one word for each sample; only after OK or LONG"),
        )

    @cached_property
    def schedule(self) -> Schedule:
        size, carriers = self.link.fft_size, len(self.link.carriers)
        product = LANE_STAGES + NARROW_STAGES
        decided = READ_STAGES + LANE_STAGES + self.digits + 1

        def derotate(name: str) -> Step:
            return fft_step(name, self.fft, READ_STAGES + 1 + DEROTATOR_STAGES + 1)

        common = Loop(
            "common",
            2,
            derotate("common derotate"),
            Step("correlate", size, drain=decided + LANE_STAGES + 2),
            Step("angle", drain=5, wait=self.angle.timing.latency),
        )
        passes = Loop(
            "passes",
            self.passes,
            derotate("derotate"),
            fft_step("rebuild", self.fft, decided + product + 1),
            *self.smoother.solve_steps(READ_STAGES + LANE_STAGES, 0),
        )
        testing = (
            Step("residual", size, drain=2 * READ_STAGES + product + LANE_STAGES + 4),
            Step("verdict", drain=5),
        )
        return Schedule(
            Take("take", size, drain=4),
            Group("new channel", Take("load", carriers, pad=True, drain=product + LANE_STAGES + 2)),
            Step("check", drain=1),
            Group(
                "track",
                Step("powers", size, drain=READ_STAGES + LANE_STAGES + 3),
                *factor_steps(size),
                common,
                *(testing if self.most_residual else ()),
                passes,
                derotate("final derotate"),
            ),
            Step("report", drain=4),
            Group("emit", Step("carriers", carriers, drain=7), Step("phase", size, drain=5)),
        )
