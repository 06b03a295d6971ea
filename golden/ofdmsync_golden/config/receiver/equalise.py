"""The equalising stage: it divides each carrier by its gains, and decides what was sent.

A bin over what was sent, known or decided, is an *observation* of that carrier's gain.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step
from ofdmsync_golden.config.ports import Field, Port, complex_fields, count_field
from ofdmsync_golden.config.receiver.antennas import for_antennas, on_antennas
from ofdmsync_golden.config.receiver.combiner import CombinerConfig
from ofdmsync_golden.config.receiver.frame import GRADES_DB, FrameFormat
from ofdmsync_golden.config.receiver.image import IMAGES, MOST_SNR_OCTAVES
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_BITS,
    CARRIER_POINT,
    DETERMINANTS,
    PolarFormat,
    cartesian_port,
)
from ofdmsync_golden.config.receiver.transform import EXPECTED
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol, constellation

FULL_TRUST = 3
"""An observation with a `trust` of n counts 2**(n - FULL_TRUST) times, and with 0 not at all."""
NEAR_BITS = CARRIER_POINT
"""A decision counts for the image only if its error fits this on both axes: within ±1/2."""

POWER = Field("power", 16, False, 13, "mean", "of the carrier's gain")
POWER_STEP_BITS, POWER_MANTISSA_POINT = 3, 7
"""A power is one of eight steps in its octave."""
POWER_MANTISSAS = np.rint(2 ** (POWER_MANTISSA_POINT + (np.arange(8) + 0.5) / 8)).astype(np.int64)
WEIGHT = Field("weight", 10, False, 7, "mean", "its gain's power")
"""`POWER` as a receiver gives it out: cut short, but never zero."""


_TRUST_MARGIN_DB = 1
"""Half a grade."""


def weighted(carriers: Port) -> Port:
    """The port as a receiver gives it out."""
    return replace(carriers, fields=tuple(WEIGHT if f is POWER else f for f in carriers.fields))


def is_square(modulation: Modulation) -> bool:
    """Whether each axis can be decided on its own."""
    return modulation in ("bpsk", "qpsk") or modulation.endswith("qam")


def trusted_snr_db(modulation: Modulation) -> float:
    """From here on, three decisions in four are right, which teaches more than it misleads."""
    points = constellation(modulation)
    gap = np.abs(points[1:] - points[0]).min()
    return float(10 * np.log10(4 / gap**2))


@dataclass(frozen=True, eq=False)
class Slicer:
    """Decides in the first quadrant. Tables have a row for each `modulation` of a plan."""

    modulations: tuple[Modulation, ...]
    polar: PolarFormat
    carrier_gain: float

    @cached_property
    def point(self) -> int:
        """The fraction bits of an axis that decide it."""
        return (max(map(bits_per_symbol, self.modulations), default=1) + 1) // 2 + 3

    @cached_property
    def ranks(self) -> Ints:
        """Which of an axis's levels is the nearest, as [modulation, size], for sizes up to 2."""
        sizes = (np.arange(2 << self.point) + 0.5) / 2**self.point
        return np.abs(sizes[:, None] - self._points[:, None, :, 0].real).argmin(axis=-1)

    @cached_property
    def points(self) -> Ints:
        """As [(i, q, level, fine angle, trust), modulation, rank of I, rank of Q]."""
        points, polar = self._points, self.polar
        parts = np.rint(np.array([points.real, points.imag]) * 2**CARRIER_POINT)
        # The noise of an observation falls with the power of its point.
        trust = np.rint(FULL_TRUST + 2 * np.log2(abs(points))).clip(1, FULL_TRUST)
        columns = *parts, polar.level(abs(points)), polar.fine_angle(points), trust
        return np.array(columns, np.int64)

    @cached_property
    def trusted_grades(self) -> Ints:
        """For each modulation, the grade from which decisions count.

        They count on faded carriers too: a gain that is left alone in a fade stays lost.
        """
        snrs_db = [np.inf, *map(trusted_snr_db, self.modulations)]
        return np.searchsorted(self._carrier_snrs_db + _TRUST_MARGIN_DB, snrs_db).astype(np.int64)

    @cached_property
    def snr_octaves(self) -> Ints:
        """For each grade."""
        octaves = np.rint(self._carrier_snrs_db / (10 * np.log10(2)))
        return octaves.clip(0, MOST_SNR_OCTAVES).astype(np.int64)

    @property
    def _carrier_snrs_db(self) -> np.ndarray:
        return GRADES_DB + 20 * np.log10(self.carrier_gain)

    @cached_property
    def _points(self) -> np.ndarray:
        """As [modulation, rank of I, rank of Q]. Small constellations repeat their outer ones."""
        ranks, rows = np.arange(1 << self.point - 4), []
        for points in (np.ones(1, complex), *map(constellation, self.modulations)):
            i, q = (np.unique(abs(part).round(12)) for part in (points.real, points.imag))
            rows.append(i.take(ranks, mode="clip")[:, None] + 1j * q.take(ranks, mode="clip"))
        return np.array(rows)


@dataclass(frozen=True, kw_only=True)
class EqualiseConfig(CoreConfig):
    """The images survive a burst, but not the recording. Only symbols of one stream show them.

    After the training of a second stream, the determinants and then the sum and the difference of
    the two streams' gains go to `related`. The former come back on `gains`, in polar form.
    """

    format: FrameFormat
    polar: PolarFormat
    symbols: Port
    derotated: Port
    gains: Port
    slicer: Slicer
    combiner: CombinerConfig
    learns_image: bool
    expected_gain: float | None
    """If the tracker `predicts`, the mean of the gains on `expected`."""

    @cached_property
    def known(self) -> Ints:
        """As [(level, fine angle), code of a cell]."""
        values = self.format.values
        return np.array([self.polar.level(abs(values)), self.polar.fine_angle(values)])

    @cached_property
    def used(self) -> Ints:
        """For each word, 1 if any row uses its carrier, and 2 for the highest."""
        used = np.array(self.format.cells.any(axis=0), np.int64)
        used[len(self.format.span) - 1] = 2
        return used

    @property
    def expected_level(self) -> int:
        return int(self.polar.level(self.expected_gain or 1))

    @property
    def inputs(self) -> tuple[Port, ...]:
        return self.derotated, self.symbols, self.gains

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        carrier = Field("carrier", self.format.size_bits, doc="its number, with 0 at DC")
        value = complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms of the data")
        gain = complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms gain")
        number = self.symbols["number"].bits
        symbol = Field("symbol", number, signed=False, doc="counted from the preamble's end")
        observed = *self.polar.fields(fine=True), *on_antennas(count_field("trust", FULL_TRUST))
        antennas, schemes = self.combiner.antennas, self.combiner.schemes
        stream = count_field("stream", 1, "the transmit stream that it belongs to")
        antenna = count_field("antenna", antennas - 1, "the receive antenna that it belongs to")
        of_data = [stream] * ("streams" in schemes)
        of_gain = [antenna] * (antennas > 1) + [stream] * bool(schemes)
        of_each_antenna = (
            Port("observations", observed, "by position, if the symbol `observes` or `follows`"),
            IMAGES,
            *[cartesian_port("related", DETERMINANTS)] * bool(schemes),
        )
        return (
            Port(
                "carriers", (*value, POWER, carrier, symbol, *of_data), "data; `last` ends a symbol"
            ),
            Port("channel", (*gain, carrier, *of_gain), "every carrier, after each training"),
            *(for_antennas(port, antennas) for port in of_each_antenna),
            *([EXPECTED] if self.expected_gain else []),
        )

    @cached_property
    def steps(self) -> dict[str, Step]:
        words, combiner = self.format.words, self.combiner
        steps = (
            Step("symbol", drain=2),
            Step("gains", drain=1),
            Step("predict", words, drain=18),
            Step("trained", drain=1),
            Step("show", (combiner.antennas, words), drain=16 + (combiner.antennas > 1)),
            Step("relate", words - 1, drain=17),
            Step("determinants", drain=1),
            Step("equalise", words, drain=22 + combiner.stages),
            Step("learn", drain=26),
            Step("image", drain=1),
        )
        return {step.name: step for step in steps}

    @cached_property
    def schedule(self) -> Schedule:
        steps, antennas = self.steps, self.combiner.antennas
        learning = [Loop("learnt", antennas, steps["learn"])] if self.learns_image else []
        frames = self.combiner.determinants
        relating: list[Step | Loop] = [Loop("relations", frames + 2, steps["relate"])]
        relating += [steps["determinants"]] * bool(frames)
        paired = [Group("paired", *relating)] if self.combiner.schemes else []
        observed = Group("observed", steps["trained"], Group("shown", steps["show"], *paired))
        return Schedule(
            steps["symbol"],
            Group("renewed", steps["gains"]),
            *([Group("predicted", steps["predict"])] if self.expected_gain else []),
            Loop("passes", 2, steps["equalise"], observed),
            Group("ended", *learning, steps["image"]),
        )

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.schedule.clocks)
