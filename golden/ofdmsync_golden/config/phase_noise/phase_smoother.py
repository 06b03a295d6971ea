"""Formats and steps of the phase smoother, which solves (diag(w) + μ·D)·z = w·θ + g.

θ is the phase so far, z the smoothed one, and w the N samples' powers. The phase detector gives
g = Im(conj(reference)·derotated). The prior is a random walk of α rad a sample with a free start:
D is tridiagonal (-1, 2, -1) with 1 at both ends, and its weight is μ = N0/(2α²).
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.parts import tridiagonal
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES

GUARD_BITS = 2
"""Fraction bits that the terms of the right-hand side keep until they are summed."""

_MANTISSA_BITS = 3


@dataclass(frozen=True, kw_only=True)
class PhaseSmootherConfig:
    """The phase θ is a word of `word_bits`, in turns, which the solver reads as eighths of a turn.

    A radian is taken as 5/4 of those, which scales the step and the prior by 2%. μ is held within
    2**-`floor_bits` to 2**6, by default about 1/16 to 512 times the power of a scaled burst.
    """

    order: int
    word_bits: int
    point: int
    """Fraction bits of samples and of powers. A power is a word without its sign bit."""
    noise_point: int
    solver_bits: int
    step_deg: float
    floor_bits: int = 7
    two_sided: bool = False
    """Whether the solver works from both ends. J and f then meet, and need a bit more range."""

    @cached_property
    def ladder(self) -> tridiagonal.Ladder:
        bits = self.solver_bits
        return tridiagonal.Ladder(
            order=self.order,
            bits=bits,
            weight_point=bits - 5 - self.two_sided,
            coupling_point=bits - 7,
            right_point=bits - 4 - self.two_sided,
            solution_point=bits - 3,
        )

    @property
    def weight_point(self) -> int:
        """Powers are truncated to this with their low bit set, which has no bias and is never 0."""
        return min(self.point, self.ladder.weight_point)

    @property
    def weighted_drop(self) -> int:
        """Bits truncated from w·θ; if negative, zeros appended."""
        return self.weight_point + self.word_bits - 3 - self.ladder.right_point - GUARD_BITS

    @property
    def gradient_drop(self) -> int:
        """Bits truncated from g, a product of two samples."""
        return 2 * self.point - self.ladder.right_point - GUARD_BITS

    @cached_property
    def prior_weight_factor(self) -> tuple[int, int]:
        """(mantissa, shift), such that μ's code is the noise's code times mantissa >> shift."""
        scale = 2.0 ** (self.ladder.coupling_point - self.noise_point)
        mantissa, exponent = math.frexp(scale / (2 * math.radians(self.step_deg) ** 2))
        return round(mantissa * 2**_MANTISSA_BITS), _MANTISSA_BITS - exponent

    @property
    def least_prior_weight(self) -> int:
        return 1 << max(self.ladder.coupling_point - self.floor_bits, 0)

    def solve_steps(self, gradient_stage: int, update_stages: int) -> tuple[Step, ...]:
        """For a g that comes at `gradient_stage`, and a θ written `update_stages` after z."""
        right_stage = max(gradient_stage + 1, READ_STAGES + LANE_STAGES) + 3
        return substitution_steps(self.order, right_stage, update_stages + 1)


def factor_steps(order: int, prefix: str = "") -> tuple[Step, ...]:
    """The steps that find μ, and then factor a tridiagonal system of `order` rows."""
    drain = READ_STAGES + tridiagonal.FACTOR_STAGES
    return (
        Step(f"{prefix}prior weight", drain=5),
        Step(f"{prefix}factor", order, pace=tridiagonal.FACTOR_PACE, drain=drain),
    )


def substitution_steps(order: int, before: int, after: int, prefix: str = "") -> tuple[Step, ...]:
    """A solve with `before` stages on its right-hand side, and `after` on its solution."""
    pace = tridiagonal.SOLVE_PACE
    return (
        Step(f"{prefix}forward", order, pace=pace, drain=before + tridiagonal.FORWARD_STAGES),
        Step(f"{prefix}backward", order, pace=pace, drain=tridiagonal.BACKWARD_STAGES + after),
    )
