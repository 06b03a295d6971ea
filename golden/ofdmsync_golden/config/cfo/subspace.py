"""The ML search that `cfo-pilot` and `cfo-two-preamble` share.

Both maximise J(ε) = ‖Qᴴ z(ε)‖², the derotated burst's energy in the span of the training's delayed
copies. A probe is one evaluation of J. Each takes a whole projection, so there are few: two
candidates, and then one parabolic interpolation or more around the better. A burst is SILENT
unless J, at the last parabola's centre, is a larger share of its energy than noise would give.
"""

from abc import abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.projector import (
    COEFFICIENT_BITS,
    OFFSET_BITS,
    ProjectorConfig,
    constant_stages,
)
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.noise_test import false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Group, Loop, ScheduledConfig, Step, Take
from ofdmsync_golden.config.parts.stages import parabola_stages
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.noise_threshold import noise_share, threshold_factor
from ofdmsync_golden.parameters import parameter, require, tunable

COST_SHIFT = 8
"""Low bits of the energy that the search ignores."""

_MAX_ENTRIES = 1 << 16
_LEAST_ENERGY_BITS = 8
_HYPOTHESES_PER_CELL = 5
"""On noise, the best J in fft_size / length spacings acts as the best of this many."""


class ProbeRole(IntEnum):
    """What the search does with a probe's cost."""

    CENTRE = 0  # its cost is that of the estimate so far
    ALTERNATIVE = 1  # the second candidate, which replaces the estimate if its cost is larger
    LEFT = 2  # a parabola's first point
    RIGHT = 3  # its last, after which the estimate moves to the vertex
    TAPS = 4  # it uses the matrix that gives the channel


class Probe(NamedTuple):
    role: ProbeRole
    distance: int = 0
    """From the estimate so far, in codes of `cfo`."""


@dataclass(frozen=True, kw_only=True)
class ProbeSearchConfig:
    """Where the probes lie, in codes of `cfo`."""

    alternative: int
    """From the first candidate to the second."""
    step_bits: tuple[int, ...]
    """Each parabola has its outer points 2**bits from its centre."""
    reach_bits: int
    """A parabola moves the estimate by at most 2**reach_bits / 2 of its steps."""
    limit: int | None = None
    """A candidate further than this from zero never wins. At most one is."""

    @property
    def fraction_bits(self) -> int:
        """Fraction bits of a vertex, which give the last one the resolution of `cfo`."""
        return self.step_bits[-1]

    @property
    def reach(self) -> int:
        """The code of a vertex at its limit."""
        return 1 << (self.fraction_bits + self.reach_bits - 1)


@dataclass(frozen=True, kw_only=True)
class SubspaceConfig(ScheduledConfig):
    taps: int = parameter(8, "the longest channel, from the burst's start", low=1, high=256)
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    sample_bits: int = tunable(16, "width to which a burst is scaled", low=10, high=16)
    matrix_bits: int = tunable(16, "width of stored matrices", low=8, high=18)
    phase_bits: int = tunable(12, "of the derotator's table", low=8, high=14)
    lanes: int = parameter(4, "the most matrix rows that are worked on at once", low=1, high=64)
    false_alarm: float = false_alarm_parameter()

    def check(self) -> None:
        rows, window = self.projection.rows, self.projection.window
        require(
            2 * rows <= window,
            f"{rows} taps in all would fit a block of {window} samples at almost any offset: "
            f"lower taps until they are at most {window // 2}",
        )
        require(
            rows * window <= _MAX_ENTRIES,
            f"{rows} taps in all on {window} samples need a matrix of more than {_MAX_ENTRIES} "
            "entries: lower taps, or use cfo-moose",
        )
        require(
            self.projection.most_rows * window <= _MAX_ENTRIES,
            f"the carriers of {window} samples need a matrix of more than {_MAX_ENTRIES} entries: "
            "use estimator=1",
        )

    @property
    @abstractmethod
    def projection(self) -> ProjectorConfig: ...

    @property
    @abstractmethod
    def search(self) -> ProbeSearchConfig: ...

    @property
    @abstractmethod
    def max_cfo(self) -> float:
        """The search covers ± this many spacings."""

    def project(self, training: Complex, **layout: Any) -> ProjectorConfig:
        """A projection with this config's word lengths."""
        return ProjectorConfig(
            training=training,
            max_lanes=self.lanes,
            sample_bits=self.sample_bits,
            matrix_bits=self.matrix_bits,
            phase_bits=self.phase_bits,
            **layout,
        )

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        probes = [Probe(ProbeRole.CENTRE), Probe(ProbeRole.ALTERNATIVE, self.search.alternative)]
        for number, bits in enumerate(self.search.step_bits):
            # The first parabola has the winning candidate for its centre.
            probes += [Probe(ProbeRole.CENTRE)] if number else []
            probes += [Probe(ProbeRole.LEFT, -1 << bits), Probe(ProbeRole.RIGHT, 1 << bits)]
        probes += [Probe(ProbeRole.TAPS)] if self.projection.estimates_channel else []
        return tuple(probes)

    @property
    def cost_bits(self) -> int:
        """Of |J|, summed over the receive antennas and shifted by `COST_SHIFT`."""
        antennas = (self.projection.antennas - 1).bit_length()
        return 2 * (COEFFICIENT_BITS - 1) + antennas - COST_SHIFT

    @cached_property
    def min_share(self) -> float:
        """The share of a burst's energy that the training must explain, or it is SILENT."""
        c = self.projection
        hypotheses = _HYPOTHESES_PER_CELL * 2 * self.max_cfo * c.length / c.fft_size
        return max(noise_share(c.cost_gains, c.words, self.false_alarm, hypotheses), 0)

    @property
    def exact_energy_bits(self) -> int:
        """Width of the burst's energy, in squared input codes."""
        return 2 * self.input_bits - 1 + self.projection.words.bit_length()

    @property
    def energy_bits(self) -> int:
        """Its top bits that are kept once it is normalised: enough for a lone impulse too."""
        return _LEAST_ENERGY_BITS + 3 + self.projection.words.bit_length()

    @cached_property
    def cost_threshold(self) -> tuple[int, int]:
        """(factor, shift): `min_share` as a cost is the kept energy times factor >> shift."""
        unit = self.exact_energy_bits - self.energy_bits + 2 * (self.sample_bits - self.input_bits)
        gain = self.projection.energy_gain * 2.0 ** (unit - COST_SHIFT)
        return threshold_factor(self.min_share * gain)

    @property
    def take_step(self) -> Take:
        return Take("take", (self.projection.length, self.projection.antennas), drain=6)

    @property
    def detect_step(self) -> Step:
        return Step("detect", drain=constant_stages(self.cost_threshold[0]) + 2)

    @property
    def _refine_group(self) -> Group:
        stages = parabola_stages(self.search.fraction_bits, self.search.reach_bits)
        return Group("parabola", Step("refine", drain=stages + 2))

    @property
    def search_loop(self) -> Loop:
        probe = Step("tune", drain=2), self.projection.step, Step("compare", drain=2)
        return Loop("probe", len(self.probes), *probe, self._refine_group)

    @property
    def timing(self) -> Timing:
        """The schedule's timing, less the parabola of each probe that is not a RIGHT one."""
        skipped = len(self.probes) - len(self.search.step_bits)
        saved, longest = skipped * (self._refine_group.clocks - 1), super().timing
        return Timing(burst_gap=longest.burst_gap - saved, latency=longest.latency - saved)

    @property
    def result(self) -> Port:
        doc = "the burst's whole offset; positive advances the phase"
        point = self.projection.offset_point
        return result_port(Field("cfo", OFFSET_BITS, point=point, unit="spacing", doc=doc))
