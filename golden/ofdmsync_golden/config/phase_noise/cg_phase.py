"""The steps and formats of the most probable phase, found by conjugate gradients.

For samples y and a projection Π on the signals that could have been received, it solves K·θ = q:

    K·p = Re(conj(y)·(y·p - Π(y·p))) + μ·D·p        q = Im(conj(y)·(y - Π·y))

D is the smoother's: a random walk with a free start. The preconditioner is diag(|y|²) + μ·D.
Source: Lin, Pacheco, Lim and Hatzinakos, eq. 27 and Table III; Tao, Wu and Xiao, eq. 21.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.cg import CgSolverConfig
from ofdmsync_golden.config.parts import tridiagonal
from ofdmsync_golden.config.parts.schedule import Group, Loop, Step
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.config.phase_noise.moose_front_end import DEROTATED_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import PhaseSmootherConfig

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
    projecting: tuple[Step, ...]
    """What Π does beyond averaging the halves."""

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
        """K gains diag(|y|²) / 2**this. Else rounding sets a clean burst's mean phase."""
        return min(self.smoother.word_bits - 4, 8)

    @property
    def misfit_drop(self) -> int:
        """Bits cut off a product of two samples."""
        return self.smoother.point - _GUARD_BITS

    @property
    def prior_drop(self) -> int:
        """Bits cut off μ·D·p; if negative, zeros appended."""
        solver = self.solver
        return self.smoother.ladder.coupling_point + solver.bits - 1 - solver.product_point

    @property
    def residual_drop(self) -> int:
        """The same for a residual, whose correction is large where the samples fade."""
        return self.solver.bits - 1 + _PRECONDITIONER_HEADROOM - self.smoother.ladder.right_point

    @property
    def turns_factor(self) -> tuple[int, int]:
        """A phase's code is the solution's times the first, less the second's low bits."""
        point = self.solver.bits
        drop = point + self.solver.bits - 1 - RANGE_BITS - self.smoother.word_bits
        return round(2**point / math.tau), drop

    @property
    def steps(self) -> tuple[Step | Loop, ...]:
        n, solver = self.smoother.order, self.solver
        scaling = Step("direction", n, drain=READ_STAGES + LANE_STAGES + NARROW_STAGES + 1)
        direct = Group("direct", *self._preconditioning, scaling)
        answering = READ_STAGES + 3 + LANE_STAGES + 2
        # The solver's own clocks are all counted here, less those that pass in the steps above.
        overlapped = n * (2 + self.iterations * (1 + self.preconditioned))
        wait = solver.schedule.clocks - overlapped - direct.clocks
        return (
            Step("clean", n, drain=DEROTATED_STAGES),
            *self.smoother.factor_steps[: 1 + self.preconditioned],
            Loop(
                "passes",
                self.iterations + 1,
                direct,
                Step("fold", (n // 2, 2), drain=READ_STAGES + 3),
                *self.projecting,
                Step("answer", n, drain=answering),
                Step("poll", drain=2),
            ),
            Step("solution", n, drain=MULTIPLY_STAGES + NARROW_STAGES + 2, wait=wait),
            Step("verdict", drain=2),
        )

    @property
    def _preconditioning(self) -> tuple[Step, ...]:
        if not self.preconditioned:
            return ()
        n = self.smoother.order
        return (*solve_steps("", n, 2), Step("correction", n, drain=READ_STAGES + 1))


def solve_steps(prefix: str, order: int, after: int) -> tuple[Step, ...]:
    """A tridiagonal solve whose right-hand side is at hand, with `after` stages on its answer."""
    pace = tridiagonal.SOLVE_PACE
    return (
        Step(f"{prefix}forward", order, pace=pace, drain=2 + tridiagonal.FORWARD_STAGES),
        Step(f"{prefix}backward", order, pace=pace, drain=tridiagonal.BACKWARD_STAGES + after),
    )
