"""The estimating stage: each carrier's gain, from a training symbol and then from every symbol.

A training's observations go through the Wiener filter that predicts a few of them best from their
neighbours (leave-one-out cross-validation). If none comes near the noise, they are kept as they
are. Later observations move the gains by LMS steps. The step grows while the errors of successive
symbols agree in sign, which shows that the channel moves, and shrinks otherwise. Once the step is
at its largest, the channel counts as *fast* for the rest of the burst: each gain then has a rate
too. Rates spread from carrier to carrier, and so carry a gain through a fade, where decisions fail.

Each receive antenna has a copy of this stage, which two transmit streams use in turn. Their gains
then hold for the rest of the burst.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.channel.filter import FilterConfig, FilterPass, Lanes
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.receiver.frame import GRADES_DB, FrameFormat
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_BITS,
    CARRIER_POINT,
    GAINS,
    PolarFormat,
    cartesian_port,
)
from ofdmsync_golden.design.smoothers import PRIORS, DelayPrior, Ladder, design_smoothers

STEP_BITS = 4
"""The stored gains have these bits below a carrier's, for small steps."""
STORED_BITS = CARRIER_BITS + STEP_BITS
RATE_BITS, RATE_SHIFT = STORED_BITS - 4, 2
"""A gain's rate reaches ±1/4 of the mean gain in a symbol, and takes a quarter of each step."""
LEAK_SHIFT = 6
"""A rate fades by this share, so that a turn common to all carriers is left to the pilots."""
QUIET_BITS = 7
"""A step that fits this is no sign of motion: rounding errors repeat from symbol to symbol."""
HIGH_SNR_GRADE = 8
"""From this grade on, which is 16 dB, the filters are those for a high SNR."""
MEMORY_POINT = 4
"""The memory is log2 of the symbols that the gains are averaged over, in sixteenths."""
FAST_MEMORY = 1 << (MEMORY_POINT - 1)
"""Below this, the step is at its largest, and the channel counts as fast."""
CALM_MEMORY = 4 << MEMORY_POINT
"""From here on it no longer does: the gains' rates would hide a sampling offset from the pilots."""
SKIP_SHIFT = 1
"""A SKIP that `follows` moves the gains by half their error, whatever the memory."""

_FITS = 4
"""A filter is of use only if its errors have at most this many times the noise's power."""
_CAUTIOUS_FITS = 2.5
_FEWEST_TRIALS = 12
_FIRST_OCTAVES = 3.5, 2, 1.5, 1, 1
"""The more a training was smoothed, the more observations it is worth."""


@dataclass(frozen=True, kw_only=True)
class EstimateConfig(CoreConfig):
    """Gives the gains by position after each symbol that `observes` or `follows`."""

    format: FrameFormat
    polar: PolarFormat
    symbols: Port
    observations: Port
    response: Port
    carrier_gain: float
    prior: DelayPrior
    """One of those that are tried."""
    ladder: Ladder
    band: int
    lanes: Lanes
    memory: int
    """The most symbols that a gain is averaged over."""
    scattered: bool
    """Only the pilots' carriers are observed, and the filter fills in the others each symbol."""

    @property
    def priors(self) -> int:
        """How many filters are tried."""
        return PRIORS

    @cached_property
    def observed(self) -> Ints:
        """The carriers from which the filters work, ascending."""
        known, trainings = self.format.divisors != 0, self.format.trainings
        return self.format.ascending(known[trainings:] if self.scattered else known[:trainings])

    @cached_property
    def places(self) -> Ints:
        """Where each word goes in the filter's memory; those not observed go just behind."""
        places = np.full(self.format.words, len(self.observed))
        places[self.observed - self.format.span[0]] = np.arange(len(self.observed))
        return places

    @cached_property
    def designs(self) -> tuple[int, ...]:
        """Which filters each training has. Those with the same powers share them."""
        if self.format.trains_jointly:
            return 0, 1
        powers = [tuple(row) for row in _powers(self.format, self.observed)]
        return tuple(list(dict.fromkeys(powers)).index(row) for row in powers)

    @cached_property
    def filter(self) -> FilterConfig:
        """Its bank is [design, prior, class of SNR], of which `trial` heeds only the class."""
        observed = tuple(self.observed.tolist())
        return FilterConfig(
            places=tuple(self.places.tolist()),
            passes=_passes(self.format, observed, self.prior, self.ladder, self.band),
            banks=(max(self.designs) + 1) * 2 * PRIORS,
            lanes=self.lanes,
            word_bits=STORED_BITS,
            coefficient_bits=16,
        )

    @cached_property
    def limits(self) -> Ints:
        """The score that a filter must stay under, as [cautious, grade].

        A score sums the magnitudes of I and Q of its errors, with a carrier's binary point.
        """
        rows, known = self.filter.passes[0].rows, self.format.divisors[0]
        most = rows << CARRIER_BITS
        if self.format.trains_jointly or not np.array_equal(self.observed, self.format.carriers):
            return np.full((2, len(GRADES_DB)), most)
        power = self.carrier_gain**2 * np.mean(abs(known[known != 0]) ** 2)
        variances = np.outer((_FITS, _CAUTIOUS_FITS), 10 ** (-GRADES_DB / 10) / power)
        means = np.sqrt(4 * variances / np.pi) * 2**CARRIER_POINT
        return np.minimum(np.rint(rows * means), most).astype(np.int64)

    @cached_property
    def longest_memory(self) -> int:
        return round(math.log2(max(self.memory * self._share, 1)) * 2**MEMORY_POINT)

    @cached_property
    def first_memories(self) -> Ints:
        """After a training, for each prior's filter and then for none."""
        octaves = np.ones(PRIORS + 1) if self.scattered else np.array(_FIRST_OCTAVES)
        return np.minimum(octaves * 2**MEMORY_POINT, self.longest_memory).astype(np.int64)

    @cached_property
    def growths(self) -> Ints:
        """What one more symbol adds to the memory, for each whole number that is nearest to it."""
        counts = np.maximum(2.0 ** np.arange(8), 4)
        return np.ceil(np.log2(1 + self._share / counts) * 2**MEMORY_POINT).astype(np.int64)

    @property
    def chance_agreement(self) -> int:
        """Noise alone seldom makes more signs agree than disagree by over this many."""
        return round(1.8 * math.sqrt(self._observations))

    @property
    def agreement_shift(self) -> int:
        """From the agreement beyond chance to what the memory loses."""
        return max(round(math.log2(self._observations / 48)), 0)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return self.observations, self.symbols

    @property
    def outputs(self) -> tuple[Port, ...]:
        return cartesian_port("gains", GAINS), self.response

    @cached_property
    def steps(self) -> dict[str, Step]:
        words = self.format.words
        trial, smooth = (replace(step, drain=step.drain + 4) for step in self.filter.pass_steps)
        steps = (
            Step("symbol", drain=2),
            Step("observe", words, drain=14 + 2 * bool(self.format.unresolved.any())),
            trial,
            Step("follow", words, drain=20),
            Step("adapt", drain=4),
            smooth,
        )
        return {step.name: step for step in steps}

    @cached_property
    def schedule(self) -> Schedule:
        steps = self.steps
        return Schedule(
            steps["symbol"],
            Group("training", steps["observe"], steps["trial"]),
            Group("following", steps["follow"], steps["adapt"]),
            Group("smoothing", steps["smooth"]),
        )

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.schedule.clocks)

    @property
    def _share(self) -> float:
        """Of the symbols in which a carrier is observed."""
        pilots = self.format.known[self.format.trainings :, self.observed]
        return float(np.mean(pilots != 0)) if self.scattered else 1

    @property
    def _observations(self) -> float:
        """In one symbol."""
        return len(self.observed) * self._share


def _powers(format: FrameFormat, observed: Sequence[int] | Ints) -> Real:
    """As [training, observed carrier]. An unresolved one takes the mean of its neighbours."""
    powers = abs(format.divisors[: format.trainings]).round(9) ** 2
    return np.where(format.unresolved, powers.max(axis=1, keepdims=True), powers)[:, observed]


@lru_cache(maxsize=8)
def _passes(
    format: FrameFormat, observed: tuple[int, ...], prior: DelayPrior, ladder: Ladder, band: int
) -> tuple[FilterPass, FilterPass]:
    trials = max(_FEWEST_TRIALS, len(observed) // 12)
    powers, shares = np.array(list(dict.fromkeys(map(tuple, _powers(format, observed))))), None
    if format.second is not None and format.trains_jointly:
        both = np.array([format.known[0, observed], format.second[0, observed]])
        powers, shares = powers / 2, both / format.divisors[0, observed]
    wanted = np.isin(format.span, format.carriers)
    carriers = format.size, np.array(observed), format.span, wanted
    tried, smoothing = design_smoothers(
        carriers, powers, prior, ladder, max(format.guards), band, trials, shares
    )
    return FilterPass("trial", *tried), FilterPass("smooth", *smoothing)
