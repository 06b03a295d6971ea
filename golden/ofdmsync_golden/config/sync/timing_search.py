"""The config of the timing search: a matched filter on quadrants, run only around a peak.

A sweep runs one template over the lags, from the latest to the earliest. `lanes` taps work at once,
so a longer template costs clocks and not logic. There is a sweep for each carrier offset that the
repeated field cannot tell apart (its aliases), and then one for the first path.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.sync.detector import PHASOR_SCALE, sum_bits
from ofdmsync_golden.config.sync.dyadic_ratio import DyadicRatio
from ofdmsync_golden.design.quadrant_filter import clutter_rms, quadrant_taps, small_signal_gain

COARSE_BITS = 9
"""Width of the angle of the detector's correlation, which need only be good to a few degrees."""
LOW_SNR_DB = 3
_HIGH_SNR_CORRELATION = 0.82
"""The detector's |C| / window at an SNR of about 8 dB."""
RELATIVE_POINT = 5
ENVELOPE_FRACTION = 3
SIDE_LOBE_BITS = 2
"""The side lobes that guard bands cause start at a quarter of their path."""
FIRST_PATH_STAGES = 3
_NARROW_BAND = 0.58
_SWEEP_CLOCKS = 14
_COARSE_CLOCKS = 14


def coarse_bits(aliases: int) -> int:
    """Width of the angle over a period, whole turns included."""
    return COARSE_BITS + (2 * aliases).bit_length()


@dataclass(frozen=True, kw_only=True)
class Template:
    """The piece of the preamble that the matched filter looks for."""

    values: tuple[complex, ...]
    start: int
    """The index of the first of `values`, counted from the known symbol's first sample."""
    rotations: int = 1
    """Runs of the filter that are added, each on samples turned by a further part of a quadrant."""
    others: tuple[tuple[complex, ...], ...] = ()
    """The `values` of further transmit antennas. Each has a filter of its own."""

    @cached_property
    def of_each(self) -> tuple["Template", ...]:
        """One for each transmit antenna."""
        return tuple(replace(self, values=each, others=()) for each in (self.values, *self.others))

    @property
    def taps(self) -> int:
        return len(self.values)

    @property
    def stop(self) -> int:
        return self.start + self.taps

    @property
    def terms(self) -> int:
        return self.taps * self.rotations

    @cached_property
    def quadrants(self) -> Ints:
        return quadrant_taps(np.array(self.values), self.rotations)

    @property
    def gain(self) -> float:
        return small_signal_gain(np.array(self.values), self.quadrants)

    @property
    def clutter(self) -> float:
        return clutter_rms(np.array(self.values), self.rotations)


@dataclass(frozen=True, kw_only=True)
class FirstPathConfig:
    """The first path is the earliest lag that is no weaker than the next, and passes three limits.

    It must exceed `floor`; `relative_threshold` times every later lag; and the side lobes of those
    by `margin`. The side lobes' envelope decays by 2**-decay_shift of itself for each lag.
    """

    template: Template
    span: int
    """The most lags before the strongest."""
    weakest_db: float
    occupancy: float
    """The share of the FFT's bins that the symbol fills."""
    filters: int = 1

    @property
    def relative_threshold(self) -> float:
        """0.6 of `weakest_db`: a path between two samples, or seen in quadrants, seems weaker."""
        return 0.6 * 10 ** (-self.weakest_db / 20)

    @property
    def clutter(self) -> float:
        """The template's own, and more in a narrow band, whose samples are not independent."""
        of_one = self.template.clutter * max(_NARROW_BAND / self.occupancy, 1)
        return of_one * math.sqrt(self.filters)

    @property
    def floor(self) -> float:
        """The level, out of 1, that clutter passes somewhere in `span` for one burst in e**7."""
        return math.sqrt(math.log(self.span + 1) + 7) * self.clutter

    @property
    def margin(self) -> float:
        return 2 * self.clutter

    @property
    def decay_shift(self) -> int:
        return round(math.log2(5 / self.occupancy))

    @property
    def relative_code(self) -> int:
        return max(round(self.relative_threshold * 2**RELATIVE_POINT), 1)

    @cached_property
    def floor_code(self) -> int:
        return round(self.floor * self.template.gain)

    @cached_property
    def margin_code(self) -> int:
        return round(self.margin * self.template.gain)


@dataclass(frozen=True, kw_only=True)
class TimingSearchConfig:
    template: Template
    lanes: int
    first_lag: int
    """From a peak to the earliest start of the known symbol that is tried."""
    lags: int
    period: int
    turn: float
    """The correlation's angle over a period without any offset, in turns."""
    aliases: int
    """The most whole turns in a period that are tried, either way."""
    window: int
    """That of the detector."""
    threshold: float
    """The match, out of 1, that the best lag must exceed."""
    low_snr_threshold: float
    """The same for a burst whose SNR is under `LOW_SNR_DB`."""
    first_path: FirstPathConfig | None
    chained: bool = False
    """With as many lanes as lags, a pass leaves them full, and the next starts at once."""
    antennas: int = 1

    @property
    def filters(self) -> int:
        """One for each receive and transmit antenna. A score is their root sum of squares."""
        return self.antennas * len(self.template.of_each)

    @property
    def taps(self) -> int:
        return self.template.taps

    @property
    def templates(self) -> tuple[Template, ...]:
        return (self.template, self.first_path.template) if self.first_path else (self.template,)

    @property
    def cfo_hypotheses(self) -> int:
        return 2 * self.aliases + 1

    @property
    def single_sweep_clocks(self) -> int:
        return _COARSE_CLOCKS + self._sweep_clocks(self.template)

    @property
    def clocks(self) -> int:
        """The clocks of a search with all its sweeps."""
        clocks = self.single_sweep_clocks + 2 * self.aliases * self._sweep_clocks(self.template)
        if self.first_path:
            clocks += self._sweep_clocks(self.first_path.template) + FIRST_PATH_STAGES
        return clocks

    def _sweep_clocks(self, template: Template) -> int:
        passes, popcount_clocks = template.terms // self.lanes, 2 * self.lanes.bit_length()
        fills, others = 1 if self.chained else passes, _SWEEP_CLOCKS + 4 * (self.filters - 1)
        return fills * (self.lanes - 1) + passes * self.lags + popcount_clocks + others

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        return CordicVectorConfig(
            input_bits=sum_bits(self.window),
            output_bits=6,
            angle_bits=COARSE_BITS,
            guard_bits=3,
            folded=True,
        )

    @property
    def high_snr_code(self) -> int:
        """The CORDIC's magnitude above which the SNR counts as high."""
        cordic, magnitude = self.cordic, _HIGH_SNR_CORRELATION * PHASOR_SCALE * self.window
        return int(magnitude * cordic.gain * 2.0 ** (cordic.output_bits - cordic.input_bits - 1))

    @property
    def turn_code(self) -> int:
        return round(self.turn * 2**COARSE_BITS)

    @property
    def coarse_bits(self) -> int:
        return coarse_bits(self.aliases)

    @property
    def phase_bits(self) -> int:
        """Width of the phase that takes the coarse offset out."""
        return COARSE_BITS + (self.period - 1).bit_length()

    @cached_property
    def to_step(self) -> DyadicRatio:
        """From the coarse angle to the phase step of one sample."""
        exact = 2 ** (self.phase_bits - COARSE_BITS) / self.period
        return DyadicRatio.nearest(exact, bits=self.coarse_bits + 1)

    @property
    def match_bits(self) -> int:
        """A match of 1 is the code `taps`."""
        return self.taps.bit_length()

    @property
    def score_bits(self) -> int:
        """Width of the filter's output, for any of its templates."""
        return max(template.terms for template in self.templates).bit_length()

    @property
    def threshold_code(self) -> int:
        return round(self.threshold * self.taps)

    @property
    def low_snr_code(self) -> int:
        return round(self.low_snr_threshold * self.taps)
