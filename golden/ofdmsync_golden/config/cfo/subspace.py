"""The search that `cfo-pilot` and `cfo-two-preamble` share.

Both look for the offset that leaves the most of the burst's energy in the span of the training's
delayed copies. Each value of that cost takes a whole projection, so the search has few probes:
two candidates, and then one parabola or more around the better.
"""

from abc import abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.projection import COEFFICIENT_BITS, OFFSET_BITS, Projection
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step, Take
from ofdmsync_golden.config.parts.stages import parabola_stages
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.parameters import parameter, require

COST_SHIFT = 8
"""Low bits of the energy that the search ignores."""

_MOST_ENTRIES = 1 << 16


class Role(IntEnum):
    """What becomes of a probe."""

    CENTRE = 0  # its cost is that of the estimate so far
    RIVAL = 1  # it replaces the estimate if its cost is larger
    LEFT = 2
    RIGHT = 3  # a parabola then moves the estimate
    TAPS = 4  # it uses the matrix that gives the channel


class Probe(NamedTuple):
    role: Role
    distance: int = 0
    """From the estimate so far, in codes of `cfo`."""


@dataclass(frozen=True, kw_only=True)
class Search:
    """Distances are in codes of `cfo`."""

    rival: int
    """From the first candidate to the second."""
    step_bits: tuple[int, ...]
    """Each parabola has its outer points 2**bits from its centre."""
    reach_bits: int
    """A parabola moves the estimate by at most 2**reach_bits / 2 of its steps."""

    @property
    def fraction_bits(self) -> int:
        """Of a vertex: the last one has the resolution of `cfo`."""
        return self.step_bits[-1]

    @property
    def reach(self) -> int:
        """The code of a vertex at its limit."""
        return 1 << (self.fraction_bits + self.reach_bits - 1)


@dataclass(frozen=True, kw_only=True)
class SubspaceConfig(CoreConfig):
    taps: int = parameter(8, "the longest channel, from the burst's start", low=1, high=256)
    input_bits: int = parameter(16, "width of `i` and `q`", low=8, high=16, precision=True)
    sample_bits: int = parameter(
        16, "width to which a burst is scaled", low=10, high=16, precision=True
    )
    matrix_bits: int = parameter(16, "width of stored matrices", low=8, high=18, precision=True)
    phase_bits: int = parameter(12, "of the derotator's table", low=8, high=14, precision=True)
    lanes: int = parameter(4, "the most matrix rows that are worked on at once", low=1, high=64)

    def check(self) -> None:
        rows, window = self.projection.rows, self.projection.window
        require(
            2 * rows <= window,
            f"{rows} taps in all would fit a block of {window} samples at almost any offset: "
            f"lower taps until they are at most {window // 2}",
        )
        require(
            rows * window <= _MOST_ENTRIES,
            f"{rows} taps in all on {window} samples need a matrix of more than {_MOST_ENTRIES} "
            "entries: lower taps, or use cfo-moose",
        )

    @property
    @abstractmethod
    def projection(self) -> Projection: ...

    @property
    @abstractmethod
    def search(self) -> Search: ...

    @property
    @abstractmethod
    def schedule(self) -> Schedule: ...

    def project(self, training: Complex, **layout: Any) -> Projection:
        """A projection with this config's word lengths."""
        return Projection(
            training=training,
            most_lanes=self.lanes,
            sample_bits=self.sample_bits,
            matrix_bits=self.matrix_bits,
            phase_bits=self.phase_bits,
            **layout,
        )

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        probes = [Probe(Role.CENTRE), Probe(Role.RIVAL, self.search.rival)]
        for number, bits in enumerate(self.search.step_bits):
            # The first parabola has the winning candidate for its centre.
            probes += [Probe(Role.CENTRE)] if number else []
            probes += [Probe(Role.LEFT, -1 << bits), Probe(Role.RIGHT, 1 << bits)]
        return (*probes, Probe(Role.TAPS)) if self.projection.solves else tuple(probes)

    @property
    def cost_bits(self) -> int:
        """Of the energy of all receive antennas, once it is shifted."""
        antennas = (self.projection.antennas - 1).bit_length()
        return 2 * (COEFFICIENT_BITS - 1) + antennas - COST_SHIFT

    @property
    def take_step(self) -> Take:
        return Take("take", (self.projection.length, self.projection.antennas), drain=4)

    @property
    def _refine_group(self) -> Group:
        stages = parabola_stages(self.search.fraction_bits, self.search.reach_bits)
        return Group("parabola", Step("refine", drain=stages + 2))

    @property
    def search_loop(self) -> Loop:
        aim, judge = Step("aim", drain=2), Step("judge", drain=2)
        return Loop("probe", len(self.probes), aim, self.projection.step, judge, self._refine_group)

    @property
    def timing(self) -> Timing:
        """The schedule's, less the parabolas that most probes skip."""
        skipped = len(self.probes) - len(self.search.step_bits)
        saved, most = skipped * (self._refine_group.clocks - 1), self.schedule.timing
        return Timing(burst_gap=most.burst_gap - saved, latency=most.latency - saved)

    @property
    def result(self) -> Port:
        doc = "the burst's whole offset; positive advances the phase"
        point = self.projection.offset_point
        return result_port(Field("cfo", OFFSET_BITS, point=point, unit="spacing", doc=doc))
