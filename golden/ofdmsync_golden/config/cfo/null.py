"""The blind carrier offset: the one that leaves the least energy on the virtual carriers.

A round of the search removes `FRAMES` fractions of a spacing, one for each FFT frame. It then
slides the nulls over each frame's bins, by whole spacings, and fits a parabola to the least sum.

The adaptive form instead takes one step down the slope of that energy for each symbol, as it comes.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.cfo.data_symbols import (
    TABLE_BITS,
    DataSymbolConfig,
    null_share_threshold,
    sequential_thresholds,
    share_code,
)
from ofdmsync_golden.config.cfo.gradient_step import GradientStep
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, ScheduledConfig, Step, Take
from ofdmsync_golden.config.parts.stages import divide_stages, parabola_stages
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.carriers import SlidingSumTerms, null_mask, sliding_sum_terms
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import window_starts
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.published_links import guard_band_link

FRAME_BITS = 2
FRAMES = 1 << FRAME_BITS
"""Each round's grid is this many times finer than the previous one's."""

VERTEX_BITS = 8
"""Fraction bits of the parabola's vertex, in units of a round's grid."""

_QUEUE_CLOCKS = 3
"""From the input to the adaptive form's schedule."""
_TRIALS_PER_SHIFT = 2
MAX_SAMPLES = 1 << 17
_MAX_SUM_TERMS = 1 << 16


@dataclass(frozen=True, kw_only=True)
class CfoNullConfig(DataSymbolConfig, ScheduledConfig):
    """Searches, blindly, for the offset that leaves the least energy on the virtual carriers.

    An estimate beyond ±`max_cfo` spacings has the status OUT_OF_RANGE. No state survives `last`.
    """

    takes_pilot_roles = True

    link: Link = parameter(guard_band_link(128, 68), "gives the virtual carriers and the prefixes")
    nulls: tuple[int, ...] | None = parameter(None, "the empty carriers to use; none: all but DC")
    symbols: int = parameter(1, "data symbols in a burst; adaptive: the fewest", low=1, high=1024)
    max_cfo: float = parameter(8.0, "the range, in spacings on each side", low=0.01, high=2048)
    rounds: int = tunable(3, "of the search, each 4 times finer", low=1, high=4)
    bin_bits: int = tunable(18, "width of the FFT's output", low=12, high=18)
    form: Literal["search", "adaptive"] = parameter(
        "search", "of a stored burst; or a gradient step for each symbol of any number"
    )
    guess: float = parameter(0.0, "adaptive: where each burst starts", low=-2048, high=2048)
    gain: float = parameter(0.01, "adaptive: the step size", low=1e-4, high=1)

    def check(self) -> None:
        super().check()
        require(
            abs(self.guess) <= self.max_cfo,
            f"guess is {self.guess:g}, outside the range of ±{self.max_cfo:g}: raise max_cfo",
        )
        require(
            self.length <= MAX_SAMPLES or self.form == "adaptive",
            f"a burst would have {self.length} samples, and the core stores at most "
            f"{MAX_SAMPLES}: lower symbols",
        )
        period = next(n for n in range(1, self.size + 1) if not self._changed_by(n).any())
        require(
            2 * self.reach < period,
            f"the empty carriers of {self.link} repeat every {period} spacings, so offsets that "
            f"far apart look alike: max_cfo must be below {(period - 1) // 2 - 0.5:g}"
            if period > 2
            else f"every other carrier of {self.link} is empty: give it a guard band",
        )
        require(
            2 * self.reach * self._changed_by(1).sum() <= _MAX_SUM_TERMS,
            f"{self.link} has too many separate gaps to search so far: lower max_cfo",
        )

    @cached_property
    def mask(self) -> Flags:
        """True for each FFT bin that is one of the nulls."""
        return null_mask(self.link, self.nulls)

    def _changed_by(self, shift: int) -> Flags:
        return self.mask ^ np.roll(self.mask, shift)

    @property
    def resolved(self) -> dict[str, object]:
        carriers = range(-(self.size // 2), self.size // 2)
        return super().resolved | {"nulls": tuple(k for k in carriers if self.mask[k])}

    @property
    def length(self) -> int:
        return self.burst_length(self.symbols)

    @property
    def windows(self) -> Ints:
        """The sample at which each symbol's window begins."""
        return self.first_window + window_starts(self.link, self.symbols)

    @property
    def reach(self) -> int:
        """Whole spacings tried on each side: one past the range, to tell an offset outside it."""
        return math.floor(self.max_cfo + 0.5) + 1

    @property
    def shifts(self) -> int:
        return 2 * self.reach + 1

    @cached_property
    def share_threshold(self) -> float:
        """The nulls must hold less than this share of the energy. Noise tries every shift."""
        nulls, bins = self.symbols * int(self.mask.sum()), self.symbols * self.size
        return null_share_threshold(nulls, bins, self.false_alarm, _TRIALS_PER_SHIFT * self.shifts)

    @property
    def cfo_point(self) -> int:
        return FRAME_BITS * self.rounds + VERTEX_BITS

    @property
    def cfo_limit(self) -> int:
        """The code of `max_cfo`."""
        return round(self.max_cfo * 2**self.cfo_point)

    @property
    def guess_code(self) -> int:
        return round(self.guess * 2.0**self.cfo_point)

    @cached_property
    def step(self) -> GradientStep:
        carriers = len(self.link.carriers)
        return GradientStep(gain=self.gain, carriers=carriers, cfo_point=self.cfo_point)

    @cached_property
    def mean_share_thresholds(self) -> dict[int, float]:
        """Adaptive, by the symbols so far: a mean share on the nulls below this is a signal."""
        if not self.tests_noise:
            return {}
        return sequential_thresholds(int(self.mask.sum()), self.size, self.false_alarm, first=1)

    @cached_property
    def share_sum_limits(self) -> dict[int, int]:
        return {n: share_code(n * share) for n, share in self.mean_share_thresholds.items()}

    @property
    def fractions(self) -> Ints:
        """The codes [round, frame] of the offsets tried, about the estimate so far."""
        steps = float(FRAMES) ** -np.arange(1, self.rounds + 1)
        offsets = np.outer(steps, np.arange(FRAMES) - (FRAMES - 1) / 2)
        return np.rint(offsets * 2**self.cfo_point).astype(np.int64)

    @property
    def phase_shift(self) -> int:
        """Right shift from the sum of an offset's code over samples to the mixer's phase code."""
        return self.cfo_point + self.size_bits - self.mixer.phase_bits

    @cached_property
    def mixer(self) -> MixerConfig:
        """With its headroom, no sample saturates it or the FFT."""
        return MixerConfig(
            input_bits=self.input_bits,
            output_bits=self.input_bits + 1,
            headroom=True,
            phase_bits=TABLE_BITS + 1,
            table_bits=TABLE_BITS,
            fine_bits=0,
        )

    @cached_property
    def fft(self) -> FftConfig:
        return FftConfig(size=self.size, input_bits=self.input_bits + 1, output_bits=self.bin_bits)

    @property
    def frame_energy_bits(self) -> int:
        """Width of a sum over bins. By Parseval, all the bins together fill at most half of it."""
        return 2 * self.bin_bits - 2

    @property
    def energy_bits(self) -> int:
        """Width of such a sum over all the symbols."""
        return self.frame_energy_bits + (self.symbols - 1).bit_length()

    @cached_property
    def walk(self) -> SlidingSumTerms:
        return sliding_sum_terms(self.mask, self.reach)

    @cached_property
    def schedule(self) -> Schedule:
        kernels = self.mixer.timing.latency + self.fft.timing.latency
        return self._search(kernels) if self.form == "search" else self._descent(kernels)

    def _descent(self, kernels: int) -> Schedule:
        """One round for each symbol."""
        bits = self.step.quotient_bits
        return Schedule(
            Take("take", self.size, drain=4),
            Group(
                "estimate",
                Step("transform", (2, self.size), drain=14, wait=kernels),
                Step("divide", 2, pace=bits, drain=divide_stages(bits) + 3),
                Step("update", drain=6),
            ),
            Step("track", drain=1),
            Group("close", Step("report", drain=4), Step("restart", drain=1)),
        )

    def _search(self, kernels: int) -> Schedule:
        transform = Step("transform", (FRAMES, self.size), drain=18, wait=kernels)
        search = Loop(
            "round",
            self.rounds,
            Loop("symbol", self.symbols, transform),
            Step("sum", (FRAMES, len(self.walk.bins)), drain=9),
            Step("search", (self.shifts, FRAMES), drain=6),
            Step("refine", drain=parabola_stages(VERTEX_BITS) + 5),
        )
        take = Take("take", self.length, drain=4)
        return Schedule(take, Group("estimate", search), Step("report", drain=4))

    @property
    def timing(self) -> Timing:
        timing = self.schedule.timing
        if self.form == "search":
            return timing
        pace, busy = math.ceil(self.schedule.clocks / self.link.symbol_length), timing.latency
        return Timing(clocks_per_sample=pace, burst_gap=busy, latency=busy + _QUEUE_CLOCKS)

    @property
    def queue_depth(self) -> int:
        """Adaptive: the samples that come while a symbol is worked on."""
        return math.ceil(self.timing.latency / self.timing.clocks_per_sample) + _QUEUE_CLOCKS

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        bits = self.cfo_point + (self.reach + 1).bit_length() + 1
        cfo = Field("cfo", bits, True, self.cfo_point, "spacing", "positive advances the phase")
        doc = "the estimate after each whole symbol, and again if the burst ends elsewhere"
        return (*[Port("track", (cfo,), doc)] * (self.form == "adaptive"), result_port(cfo))
