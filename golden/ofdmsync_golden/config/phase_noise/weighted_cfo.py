"""Formats and steps of the carrier offset estimate that is weighted against phase noise.

The estimate is the angle of Σ v·conj(r1)·r2 over the halves r1 and r2, of M samples each, where
(ΦΔ·diag(|r1|²) + 2·N0)·v = 1 (Lin, Pacheco, Lim and Hatzinakos, eq. 19). For a random walk,
ΦΔ[m, n] = α²·(M - |m - n|). Its inverse is `phase_smoother`'s D over 2α², plus a term of rank one
that only scales v. So v solves (diag(|r1|²)/2 + μ·D)·v = u, with u 1 at both ends and 0 between.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.parts import tridiagonal
from ofdmsync_golden.config.parts.schedule import Loop, Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import (
    PhaseSmootherConfig,
    factor_steps,
    substitution_steps,
)

_END_SHIFT = 5


@dataclass(frozen=True, kw_only=True)
class WeightedCfoConfig:
    smoother: PhaseSmootherConfig
    angle_step: Step
    """The front end's step from a correlation to the offset."""
    antennas: int = 1
    """They share the weights, which come from their summed powers."""

    @cached_property
    def ladder(self) -> tridiagonal.Ladder:
        return replace(self.smoother.ladder, order=self.smoother.order // 2)

    @property
    def power_drop(self) -> int:
        """Bits truncated from a power to make half of it a weight; negative appends zeros."""
        return self.smoother.point - self.ladder.weight_point + 1

    @property
    def end_code(self) -> int:
        """The code of u at both ends: v then fills its word at high SNR, and rarely saturates."""
        return 1 << (self.ladder.right_point - _END_SHIFT)

    @property
    def steps(self) -> tuple[Step | Loop, ...]:
        half = self.ladder.order
        forward, backward = substitution_steps(half, 2, LANE_STAGES + NARROW_STAGES + 1, "weights ")
        return (
            *factor_steps(half, "weights "),
            forward,
            Loop("weighted antennas", self.antennas, backward),
            Step("weighted sum", (half, self.antennas), drain=READ_STAGES + 2 + LANE_STAGES + 2),
            replace(self.angle_step, name="weighted angle"),
            Step("weighted ramp", 2 * half, drain=2),
        )
