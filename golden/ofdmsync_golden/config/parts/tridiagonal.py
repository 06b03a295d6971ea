"""The formats and the pace of the tridiagonal solver."""

from dataclasses import dataclass, replace

FACTOR_PACE = 12
"""Clocks for each row of the factorisation."""
SOLVE_PACE = 2
"""Clocks for each row of the forward pass, and of the backward pass."""

FACTOR_STAGES = 13  # from the operands to the end of the step
FORWARD_STAGES = 9  # likewise
BACKWARD_STAGES = 5  # from the index to the solution


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """A symmetric tridiagonal system T·z = b, given by weights w and couplings c ≥ 0.

    T[n, n+1] = -c[n] and T[n, n] = w[n] + c[n-1] + c[n], as in a ladder of conductances. The solver
    is the Thomas algorithm, but never forms that sum, so small weights keep their precision beside
    large couplings:

        factor:    J[n] = w[n] + l[n-1]·J[n-1];  g[n] = 1 / (J[n] + c[n]);  l[n] = c[n]·g[n]
        forward:   f[n] = b[n] + l[n-1]·f[n-1]
        backward:  z[n] = g[n]·f[n] + l[n]·z[n+1]

    J + c is the pivot, and l the feedback coefficient of each recurrence. J, c, f and z are signed
    words of `bits`; l spans ±2, and g has an exponent of its own. A `*_point` counts fraction bits.
    """

    order: int
    bits: int = 18
    weight_point: int
    """Of w and J. With w ≥ 0, J stays below max w + sqrt(max w · max c)."""
    coupling_point: int
    right_point: int
    """Of b and f."""
    solution_point: int

    def __post_init__(self) -> None:
        assert self.coupling_point <= self.weight_point, "couplings may not be finer than weights"

    @property
    def half(self) -> "Ladder":
        """The system from either end to the middle, for an even `order`.

        One more row stands for the whole of the other half: its w and b are the J and f that the
        other half has reached at the middle. So the halves run at once, and the solution is exact.
        """
        return replace(self, order=self.order // 2 + 1)

    @property
    def feedback_point(self) -> int:
        return self.bits - 2

    @property
    def coupling_shift(self) -> int:
        return self.weight_point - self.coupling_point

    @property
    def pivot_bits(self) -> int:
        """Of a positive pivot J + c, without a sign."""
        return self.bits + self.coupling_shift

    @property
    def feedback_drop(self) -> int:
        """l is `c << zeros >> feedback_drop` over the pivot's mantissa (1/2 to 1).

        `zeros` is the count of the pivot's leading zeros.
        """
        return self.bits - self.feedback_point

    @property
    def solution_drop(self) -> int:
        """The same for g·f."""
        return self.pivot_bits + self.right_point - self.weight_point - self.solution_point
