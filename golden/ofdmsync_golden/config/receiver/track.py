"""The tracking stage: two loops on the pilots, for the common phase and the timing that tilts it.

Each loop follows a position and its rate, with the gains of a Kalman filter: high at a burst's
start and at a high SNR, and lower wherever earlier symbols know better than this one's pilots.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.receiver.antennas import for_antennas, on_antennas
from ofdmsync_golden.config.receiver.frame import (
    FIRST_KNOWN,
    GRADES_DB,
    TURN_BITS,
    FrameFormat,
)
from ofdmsync_golden.config.receiver.framer import SLIPS
from ofdmsync_golden.config.receiver.polar import PolarFormat
from ofdmsync_golden.config.receiver.transform import TURNS
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT, FineCfoConfig
from ofdmsync_golden.design.kalman import kalman_gains
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import carrier_gain

ROUNDS = 64
"""Symbols after which the gains stay as they are."""
CLASS_SHIFT = 2
"""Four grades of SNR make a class, which has gains of its own."""
ERROR_BITS = 13
"""Of what one symbol's pilots measure: ±1/2 turn of phase, or ±1 sample of timing."""
GAIN_POINT = 16
SLIP_QUARTERS = 3
"""The FFT window moves by a sample once the symbols are this many quarters of one off."""
PILOT_WEIGHT_BITS = 3
"""A pilot weighs the power of its gain, as one of eight powers of two."""
MIRROR_BITS = 4
"""Of the angle of a mirror carrier."""
BIN_BANKS = 4
"""Of the bins' memory. With the framer's delay, no more than three are ever in use."""

_LEAST_WALK = 0.005
"""The phase's variance grows each symbol by at least this share of a measurement's."""


class LoopFormat(NamedTuple):
    """The rate is in positions over the length of an FFT, with the position's binary point."""

    point: int
    position_bits: int
    """It wraps."""
    rate_bits: int
    """It saturates."""
    rate_shift: int
    """The rate's low bits, which a multiplier has no room for."""


def _loop_format(point: int, position_bits: int, rate_bits: int) -> LoopFormat:
    return LoopFormat(point, position_bits, rate_bits, rate_bits - MULTIPLIER_BITS)


@dataclass(frozen=True, kw_only=True)
class TrackConfig(CoreConfig):
    """Gives each symbol's bins by position, turned back to where the training left them.

    It gives them once if the symbol `observes`, and once for each frame of its data. With
    `predicts`, the rotation alone goes ahead of every window but the preamble's, as the angle.
    """

    link: Link
    format: FrameFormat
    polar: PolarFormat
    symbols: Port
    offset: FineCfoConfig
    """How the synchroniser measured the offset, which says how much of it is left."""
    step_deg: float
    sfo_ppm: float
    predicts: bool
    antennas: int = 1

    @property
    def gain_frames(self) -> int:
        """After a second stream's own gains come the sum and the difference of both streams'."""
        return 1 if self.format.second is None else 3

    @property
    def drops_faded_pilots(self) -> bool:
        """Those too faint for the least weight: on a dead antenna, their angles are random."""
        return self.antennas > 1 or self.format.second is not None

    @property
    def phase(self) -> LoopFormat:
        """In turns. The rate is an offset within ±1/4 subcarrier spacing."""
        point = ERROR_BITS + GAIN_POINT
        return _loop_format(point, point, point - 1)

    @property
    def timing_loop(self) -> LoopFormat:
        """In samples by which the symbols come early, within ±4. The rate reaches ±488 ppm."""
        point = ERROR_BITS - 1 + GAIN_POINT
        return _loop_format(point, point + 3, min(point + self.format.size_bits - 10, point))

    @property
    def lead_point(self) -> int:
        """Of the samples by which a symbol comes before its window, as they tilt the carriers."""
        return max(12, self.polar.fine_bits - self.format.size_bits)

    @property
    def tilt_shift(self) -> int:
        """From a carrier times that lead to a fine angle."""
        return self.lead_point + self.format.size_bits - self.polar.fine_bits

    @cached_property
    def gains(self) -> Ints:
        """As [(phase, timing), class of SNR, round, (position, rate)]."""
        link, format, offset, size = self.link, self.format, self.offset, self.format.size
        noise = 10 ** (-GRADES_DB.reshape(-1, 1 << CLASS_SHIFT).mean(axis=1) / 10)
        powers = np.mean(np.abs(format.known[format.trainings :]) ** 2, axis=0) + 1e-12
        places = np.fft.fftfreq(size)
        spread = np.sum(powers * (places - np.average(places, weights=powers)) ** 2)
        turns = noise / carrier_gain(link) ** 2 / 2 / math.tau**2
        step, interval = (self.step_deg / 360) ** 2, link.symbol_length / size
        # What the preamble's estimate leaves of the offset: its bound, and the phase noise.
        residue = (size / offset.lag) ** 2 * (noise / offset.count / math.tau**2)
        residue += step * size**2 / offset.lag
        drift = np.full_like(noise, (self.sfo_ppm * 1e-6 * size) ** 2)
        # At a low SNR, angles wrap and show less than the whole error: so the past must fade.
        walk = step * link.symbol_length + _LEAST_WALK * turns / powers.sum()
        phase = kalman_gains(turns / powers.sum(), residue, walk, interval, ROUNDS)
        timing = kalman_gains(turns / spread, drift, 0, interval, ROUNDS)
        return np.rint(np.array([phase, timing]) * 2**GAIN_POINT).astype(np.int64)

    @cached_property
    def pilots(self) -> Ints:
        """As [(position, fine angle, whether there is one, whether two add), row, pilot]."""
        cells, count = self.format.cells, max(self.format.most_pilots, 1)
        positions = np.argsort(cells < FIRST_KNOWN, axis=1, kind="stable")[:, :count]
        codes = np.take_along_axis(cells, positions, axis=1)
        # The error and its mean are both rounded down, which these angles make up for.
        bias = 1 << (self.polar.fine_bits - ERROR_BITS)
        angles = (self.polar.fine_angle(self.format.values)[codes] - bias) % 2**self.polar.fine_bits
        second = 0 if self.format.second is None else self.format.second
        adds = self.format.by_position((self.format.known * np.conj(second)).real > 0)
        table = np.array(
            [positions, angles, codes >= FIRST_KNOWN, np.take_along_axis(adds, positions, axis=1)]
        )
        # Training rows are never asked for, and so should cost no logic.
        table[:, : self.format.trainings] = table[:, self.format.trainings, None]
        return table

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        fields = self.polar.fields(antennas=self.antennas)
        bins = Port("bins", fields, "of each window, in bit-reversed order")
        gains = Port("gains", fields, "by position, whenever the channel is renewed")
        return bins, self.symbols, gains, *([TURNS] if self.predicts else [])

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        mirror = on_antennas(
            Field("turn", TURN_BITS, signed=False, doc="turns an image of 1 back to the I axis"),
            count_field("loud", 1, "the mirror carrier is at least half the mean"),
        )
        timing, size_bits = self.timing_loop, self.format.size_bits
        sfo_point = timing.point - timing.rate_shift + size_bits
        drift = (
            Field("cfo", CFO_POINT + 1, True, CFO_POINT, "subcarrier spacing", "what was left"),
            Field("sfo", MULTIPLIER_BITS, True, sfo_point, "ratio", "positive: sent too fast"),
        )
        return (
            for_antennas(
                Port("derotated", (*self.polar.fields(fine=True), *mirror)), self.antennas
            ),
            SLIPS,
            Port("drift", drift, "a word for each END"),
        )

    @cached_property
    def steps(self) -> dict[str, Step]:
        words, pilots = self.format.words, self.pilots.shape[-1]
        steps = (
            Step("symbol", drain=2),
            Step("advance", drain=5),
            Step("predict", words, drain=7),
            Step("turn", drain=2),
            Step("bins", drain=1),
            Step("gains", drain=1),
            Step("measure", (self.antennas, pilots), drain=16 + (self.antennas > 1)),
            Step("divide", drain=18),
            Step("correct", 2, drain=7),
            Step("slip", drain=2),
            Step("replay", words, drain=9),
            Step("drift", drain=2),
        )
        return {step.name: step for step in steps}

    @cached_property
    def schedule(self) -> Schedule:
        steps = self.steps
        predicted = [Group("predicted", steps["predict"], steps["turn"])] if self.predicts else []
        return Schedule(
            steps["symbol"],
            Group("window", steps["advance"], *predicted, steps["bins"]),
            Loop("renewed", self.gain_frames, steps["gains"]),
            Group("pilots", steps["measure"], steps["divide"], steps["correct"]),
            steps["slip"],
            Loop("replays", 2, steps["replay"]),
            Group("ended", steps["drift"]),
        )

    @property
    def lead_clocks(self) -> int:
        """From a data symbol's bins and gains to its first derotated word."""
        names = "gains", "measure", "divide", "correct", "slip"
        return sum(self.steps[name].clocks for name in names) + self.steps["replay"].drain + 8

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.format.size + self.schedule.clocks)
