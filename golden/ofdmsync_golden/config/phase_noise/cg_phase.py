"""Formats and steps of the maximum a posteriori (MAP) phase θ, found by conjugate gradients.

For N samples y and the projection Π on the signal subspace, it solves K·θ = q, where

    K·p = Re(conj(y)·(y·p - Π(y·p))) + μ·D·p        q = Im(conj(y)·(y - Π·y))

μ·D is the random-walk prior of `phase_smoother`. The preconditioner is diag(|y|²) + μ·D. A further
linearisation removes θ from y, takes μ·D·θ off q, and adds the new solution to θ (Gauss-Newton).
Source: Lin, Pacheco, Lim and Hatzinakos, eq. 27 and Table III; Tao, Wu and Xiao, eq. 21.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.cg import CgSolverConfig
from ofdmsync_golden.config.parts.schedule import Group, Loop, Step
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, READ_STAGES
from ofdmsync_golden.config.phase_noise.circulant_prior import CirculantPriorConfig
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.config.phase_noise.moose_front_end import DEROTATED_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import (
    PhaseSmootherConfig,
    factor_steps,
    substitution_steps,
)

RANGE_BITS = 2
"""θ spans ±4 rad in the solver."""

_GUARD_BITS = 3
_PRECONDITIONER_HEADROOM = 4
_PRODUCT_WHOLE_BITS = 10
"""μ reaches 64, and D·p reaches 4."""


@dataclass(frozen=True, kw_only=True)
class CgPhaseConfig:
    """One pass through the projection gives q, and each further pass gives one K·p."""

    smoother: PhaseSmootherConfig
    iterations: int
    preconditioned: bool
    projection_steps: tuple[Step, ...]
    """The steps of Π that follow the averaging of the block's halves."""
    copies: int = 2
    """1 if the block does not repeat."""
    linearisations: int = 1
    circulant: CirculantPriorConfig | None = None
    """Gives the D of K, in place of the random walk's. The preconditioner keeps that one."""

    @cached_property
    def solver(self) -> CgSolverConfig:
        point = self.smoother.point + _GUARD_BITS
        return CgSolverConfig(
            order=self.smoother.order,
            iterations=self.iterations,
            bits=max(self.smoother.word_bits - 1, 10),
            input_bits=point + 4,
            input_point=point,
            product_bits=point + _PRODUCT_WHOLE_BITS,
            product_point=point,
            preconditioned=self.preconditioned,
            range_bits=RANGE_BITS,
        )

    @property
    def leak_shift(self) -> int:
        """K is loaded with diag(|y|²) / 2**this, lest rounding set a clean burst's mean phase."""
        return min(self.smoother.word_bits - 4, 8)

    @property
    def error_drop(self) -> int:
        """Bits truncated from conj(y)·(v - Π·v), a product of two samples."""
        return self.smoother.point - _GUARD_BITS

    @property
    def prior_drop(self) -> int:
        """Bits truncated from μ·D·p; if negative, zeros appended."""
        solver = self.solver
        point = self.circulant.output_point if self.circulant else solver.bits - 1
        return self.smoother.ladder.coupling_point + point - solver.product_point

    @property
    def residual_drop(self) -> int:
        """Bits truncated from the preconditioner's input; its output is large in a fade."""
        return self.solver.bits - 1 + _PRECONDITIONER_HEADROOM - self.smoother.ladder.right_point

    @property
    def turns_factor(self) -> tuple[int, int]:
        """(factor, shift), such that the phase in turns is the solution times factor >> shift."""
        point = self.solver.bits
        drop = point + self.solver.bits - 1 - RANGE_BITS - self.smoother.word_bits
        return round(2**point / math.tau), drop

    @property
    def steps(self) -> tuple[Step | Loop, ...]:
        n, solver = self.smoother.order, self.solver
        scaling = Step("direction", n, drain=READ_STAGES + LANE_STAGES + NARROW_STAGES + 1)
        correction = Step("correction", n, drain=READ_STAGES + 1)
        preconditioning = (*substitution_steps(n, 2, 2), correction) if self.preconditioned else ()
        new_direction = Group("new direction", *preconditioning, scaling)
        # The solver's own clocks are all counted here, less those that pass in the steps above.
        overlapped = n * (2 + self.iterations * (1 + self.preconditioned))
        wait = solver.schedule.clocks - overlapped - new_direction.clocks
        again = self.linearisations > 1
        solution = (READ_STAGES + 1) * again + MULTIPLY_STAGES + NARROW_STAGES + 2
        solve = (
            Step("derotate", n, drain=DEROTATED_STAGES),
            Loop(
                "passes",
                self.iterations + 1,
                new_direction,
                *(self.circulant.steps if self.circulant else ()),
                Step("fold", (n // self.copies, self.copies), drain=READ_STAGES + 3),
                *self.projection_steps,
                Step("product", n, drain=READ_STAGES + 3 + LANE_STAGES + 2 + again),
                Step("poll", drain=2),
            ),
            Step("solution", n, drain=solution, wait=wait),
            Step("status", drain=2),
        )
        rounds = (Loop("linearisations", self.linearisations, *solve),) if again else solve
        return *factor_steps(n)[: 1 + self.preconditioned], *rounds
