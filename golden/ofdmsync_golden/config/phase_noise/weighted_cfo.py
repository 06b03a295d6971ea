"""The steps and formats of the offset weighted against phase noise, in its real form.

The estimate is the angle of Σ v·conj(r1)·r2 over the halves, where (ΦΔ·diag(|r1|²) + 2·N0)·v = 1
(Lin, Pacheco, Lim and Hatzinakos, eq. 19). For a random walk, ΦΔ[m, n] = α²·(M - |m - n|). Its
inverse is the smoother's D over 2α², plus a term of rank one that only scales v. So v is found by
one tridiagonal solve: (diag(|r1|²)/2 + μ·D)·v = u, where u is 1 at both ends and 0 between.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.parts import tridiagonal
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.cg_phase import solve_steps
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import PhaseSmootherConfig

_END_SHIFT = 5


@dataclass(frozen=True, kw_only=True)
class WeightedCfoConfig:
    smoother: PhaseSmootherConfig
    aiming: Step
    """The front's step from a correlation to the offset."""

    @cached_property
    def ladder(self) -> tridiagonal.Ladder:
        return replace(self.smoother.ladder, order=self.smoother.order // 2)

    @property
    def power_drop(self) -> int:
        """Bits cut off a power to give half of it as a weight; if negative, zeros appended."""
        return self.smoother.point - self.ladder.weight_point + 1

    @property
    def end(self) -> int:
        """The code of u at both ends: v then fills its word at high SNR, and rarely saturates."""
        return 1 << (self.ladder.right_point - _END_SHIFT)

    @property
    def steps(self) -> tuple[Step, ...]:
        half, factoring = self.ladder.order, READ_STAGES + tridiagonal.FACTOR_STAGES
        return (
            Step("weights stiffness", drain=5),
            Step("weights factor", half, pace=tridiagonal.FACTOR_PACE, drain=factoring),
            *solve_steps("weights ", half, LANE_STAGES + NARROW_STAGES + 1),
            Step("weighted sum", half, drain=READ_STAGES + 2 + LANE_STAGES + 2),
            replace(self.aiming, name="weighted angle"),
            Step("weighted ramp", 2 * half, drain=2),
        )
