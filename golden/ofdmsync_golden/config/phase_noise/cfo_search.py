"""Formats and steps of the carrier offset search, which needs no repeated training.

The offset is the one with the least cost once the phase θ is fitted (Lin, Pacheco, Lim and
Hatzinakos, Table I). Fitting θ at every trial offset is not needed to reach it. A ramp in θ and an
offset explain the samples alike, and a random walk costs least when it ends where it began. So a
grid finds the offset at which a channel explains most energy with θ = 0, and each round then
solves for θ, moves its drift from end to end into the offset, and measures the noise that is left.
"""

import math
from dataclasses import dataclass, replace

from ofdmsync_golden.config.parts.schedule import Group, Loop, Step
from ofdmsync_golden.config.parts.stages import READ_STAGES, divide_stages, parabola_stages
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.joint import JointConfig

_GRID_BITS = 2
"""Trial offsets lie a quarter of a cycle a block apart."""
_METRIC_GUARD_BITS = 5


@dataclass(frozen=True, kw_only=True)
class CfoSearchConfig:
    core: JointConfig
    max_cycles: float
    """The range of the offset, in cycles a block."""
    rounds: int

    @property
    def reach(self) -> int:
        """Trial offsets on each side of zero. The outermost lie beyond the range."""
        return math.ceil(self.max_cycles * 2**_GRID_BITS) + 1

    @property
    def edge(self) -> float:
        """The offset, in cycles a block, from which an outermost trial is the nearest."""
        return (self.reach - 0.5) / 2**_GRID_BITS

    @property
    def points(self) -> int:
        return 2 * self.reach + 1

    @property
    def fraction_bits(self) -> int:
        """The grid's step is 2**this codes of the offset."""
        return self.core.angle_bits - 1 - _GRID_BITS

    @property
    def metric_drop(self) -> int:
        """Bits truncated from the energy of the fit's coefficients, which is less than 4."""
        return self.core.point - _METRIC_GUARD_BITS

    @property
    def metric_bits(self) -> int:
        return 2 * self.core.point + 3 - self.metric_drop

    @property
    def drift_drop(self) -> int:
        """Bits rounded off a phase in turns to make it an offset; if negative, zeros appended."""
        return self.core.word_bits - (self.core.angle_bits - 1)

    @property
    def unit_residual(self) -> int:
        """The code of Σ|y - Π·y|² for a noise variance of 1."""
        return (self.core.length - self.core.channel_taps) << (2 * self.core.point)

    def steps(self, solve: Group) -> tuple[Step | Loop, ...]:
        """From the stored burst to its offset and phase, around the steps that `solve` for θ."""
        core, projector, length = self.core, self.core.projector, self.core.length
        offset = 3 + core.frequency_stages
        grid = Loop(
            "grid",
            self.points,
            Step("trial", drain=offset),
            Step("trial ramp", length, drain=2),
            core.fold_step("trial fold"),
            *projector.fit_steps("trial fit"),
            replace(projector.energy_step, name="trial energy"),
            Step("offer", drain=4),
        )
        rounds = Loop(
            "rounds",
            self.rounds,
            core.fold_step("noise fold"),
            *projector.projection_steps("noise "),
            Step("residual", length, drain=READ_STAGES + 3 + LANE_STAGES + 2),
            Step("noise", drain=divide_stages(core.noise_bits + 1) + 3),
            Step("drift", 2, drain=READ_STAGES + 4),
            Step("correct", drain=offset),
            Step("ramp", length, drain=2),
            solve,
        )
        return (
            Step("powers", (length, 1), drain=READ_STAGES + LANE_STAGES + 3),
            grid,
            Step("refine", drain=parabola_stages(self.fraction_bits) + offset),
            Step("refined ramp", length, drain=2),
            rounds,
        )
