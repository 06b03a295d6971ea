"""Parameters and formats of `cpe-pilot`: the common phase error (CPE) against a known channel."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.channel.filter import quantised
from ofdmsync_golden.config.channel.picker import PilotLookup
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.parts.schedule import Schedule, ScheduledConfig, Step, Take
from ofdmsync_golden.config.parts.stages import folded_clocks, lane_stages
from ofdmsync_golden.config.phase_noise.pilot_match import PilotMatchConfig
from ofdmsync_golden.config.ports import Field, Port, angle_field, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.common_phase import continuous_pilots
from ofdmsync_golden.design.stream.frame import MAX_POINTS
from ofdmsync_golden.link.dttb_spectrum import CONTINUOUS_LINK
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_patterns import block_pilots
from ofdmsync_golden.parameters import parameter, require, tunable

PILOT_POINT = 12
"""Fraction bits of a pilot, relative to the strongest, unless all are +1 or -1 times that."""
_PILOTS_THAT_TELL = 12
"""With fewer, a test for noise alone would lose good symbols at 10 dB."""


@dataclass(frozen=True, kw_only=True)
class CpePilotConfig(ScheduledConfig):
    """`cpe-pilot`: the angle of Σ received·conj(channel·pilot) over a symbol's pilots.

    A burst is one symbol's N bins with their gains. The phase is in turns, positive if the symbol
    leads the channel. Any phase and any level are in range, and nothing survives `last`.
    """

    link: Link = parameter(CONTINUOUS_LINK, "the carriers and their pilots")
    scattered: bool = parameter(False, "use the scattered pilots too, not only the continuous ones")
    input_bits: int = tunable(16, "bits of each part of a bin", low=8, high=18)
    channel_bits: int = tunable(16, "bits of a gain's parts", low=8, high=18)
    angle_bits: int = tunable(16, "width of `phase`", low=8, high=24)
    multipliers: Literal[1, 2, 4] = parameter(4, "fewer take 4 or 2 clocks for each bin")
    false_alarm: float | None = parameter(
        None, "noise passes at this rate; none: 0.005, or 1 with under 12 pilots", low=1e-9, high=1
    )

    def check(self) -> None:
        require(
            self.link.pilot_period * self.link.fft_size <= MAX_POINTS,
            f"the pilots of {self.link} repeat after {self.link.pilot_period} symbols, which is "
            f"over {MAX_POINTS} points: give them a shorter sequence",
        )
        _ = self.pilots

    @cached_property
    def pilots(self) -> Complex:
        """The pilots in use, as [symbol of their period, FFT bin]."""
        pilots = block_pilots(self.link, self.link.pilot_period)
        return pilots if self.scattered else continuous_pilots(pilots)

    @cached_property
    def _relative_pilots(self) -> Complex:
        return np.asarray(self.pilots[self.pilots != 0] / abs(self.pilots).max())

    @cached_property
    def signs_only(self) -> bool:
        """Whether all pilots are ±1 times the strongest, so that they take no multiplier."""
        return bool(np.isin(self._relative_pilots.round(9), (-1, 1)).all())

    @property
    def point(self) -> int:
        """Fraction bits of the pilots' codes."""
        return 0 if self.signs_only else PILOT_POINT

    @cached_property
    def tables(self) -> PilotLookup:
        """The pilots' ROMs, with a row for every code of the field `symbol`."""
        tables = PilotLookup.of(self.pilots, quantised(self._relative_pilots, self.point))
        return tables._replace(rows=np.resize(tables.rows, self._symbol.high + 1))

    @property
    def expected_bits(self) -> int:
        """Width of a gain times a pilot."""
        return self.channel_bits + 1

    @property
    def most_pilots(self) -> int:
        return int(np.count_nonzero(self.pilots, axis=1).max())

    @property
    def noise_rate(self) -> float:
        return self.false_alarm or (0.005 if self.most_pilots >= _PILOTS_THAT_TELL else 1)

    @cached_property
    def match(self) -> PilotMatchConfig | None:
        """The test against noise alone, unless it is off or no symbol has two pilots."""
        if self.noise_rate == 1 or self.most_pilots < 2:
            return None
        return PilotMatchConfig(
            pilots=self.most_pilots, false_alarm=self.noise_rate, multipliers=self.multipliers
        )

    @cached_property
    def angle(self) -> AngleConfig:
        """The CORDIC. It takes the exact sum, so no level is too low."""
        sum_bits = self.input_bits + self.expected_bits + self.most_pilots.bit_length()
        return AngleConfig(input_bits=sum_bits, angle_bits=self.angle_bits)

    @property
    def _symbol(self) -> Field:
        bits = max((len(self.pilots) - 1).bit_length(), 1)
        doc = "the data symbol's number modulo the pilots' period; the same on all of its words"
        return Field("symbol", bits, signed=False, doc=doc)

    @property
    def resolved(self) -> dict[str, object]:
        return {"false_alarm": self.noise_rate}

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        gain = complex_fields(self.channel_bits, prefix="channel_", unit="any scale")
        doc = f"one symbol of {self.link.fft_size} bins in FFT order, with their gains; then `last`"
        return (Port("carriers", (*complex_fields(self.input_bits), *gain, self._symbol), doc),)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        doc = "by which the symbol leads the channel; 0 without an estimate"
        return (result_port(angle_field(self.angle_bits, "phase", doc)),)

    @property
    def schedule(self) -> Schedule:
        lane = lane_stages(self.multipliers)
        drain = (16 if self.match else 14) + lane + (0 if self.signs_only else lane)
        return Schedule(
            Take("take", self.link.fft_size, pace=folded_clocks(self.multipliers), drain=drain),
            Step("angle", drain=7, wait=self.angle.timing.latency),
            *(self.match.steps if self.match else ()),
            Step("report", drain=3),
        )
