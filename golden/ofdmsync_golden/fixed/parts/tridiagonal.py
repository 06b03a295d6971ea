"""The Thomas algorithm: factor a `Ladder`, which gives the formulas, then solve it many times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.parts.reciprocal import Segments, reciprocal_segments
from ofdmsync_golden.config.parts.tridiagonal import Ladder
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.parts.division import interpolate_reciprocal
from ofdmsync_golden.fixed.parts.normaliser import bit_length


class Factors(NamedTuple):
    feedbacks: Ints
    """l of the `Ladder`."""
    inverses: Ints
    """Reciprocals of the pivots' mantissas."""
    zeros: Ints
    """The pivots' leading zeros."""
    excesses: Ints
    """J of the `Ladder`."""
    singular: bool
    overflowed: bool


def factor(
    ladder: Ladder, weights: Ints, couplings: ArrayLike, flipped: ArrayLike = False
) -> Factors:
    """Factor one system. The final coupling is ignored; a `flipped` one is +c in the matrix."""
    couplings = np.broadcast_to(couplings, ladder.order).astype(np.int64)
    couplings[-1] = 0
    weights, segments = np.array(weights, np.int64), reciprocal_segments(ladder.bits)
    factors = _factor(
        weights, couplings, segments, ladder.bits, ladder.coupling_shift, ladder.feedback_drop
    )
    return factors._replace(feedbacks=np.where(flipped, -factors.feedbacks, factors.feedbacks))


def solve(ladder: Ladder, factors: Factors, right: Ints) -> tuple[Ints, bool]:
    """The solution in natural order, and whether it or the factorisation saturated."""
    right = np.array(right, np.int64)
    solution, overflowed = _solve(right, factors, ladder.bits, ladder.solution_drop)
    return solution, overflowed or factors.overflowed


def factor_halves(ladder: Ladder, weights: Ints, coupling: int) -> list[Factors]:
    """Factor one system from both of its ends: see `Ladder.half`."""
    sides = _sides(weights)
    reached = [factor(ladder.half, side, coupling).excesses[-2] for side in sides]
    sides[:, -1] = reached[::-1]
    return [factor(ladder.half, side, coupling) for side in sides]


def solve_halves(ladder: Ladder, halves: list[Factors], right: Ints) -> tuple[Ints, bool]:
    """As `solve`, with the factors from `factor_halves`."""
    sides = _sides(right)
    pairs = list(zip(halves, sides, strict=True))
    reached = [_eliminate(side[:-1], factors.feedbacks, ladder.bits) for factors, side in pairs]
    sides[:, -1] = reached[::-1]
    (first, early), (second, late) = (solve(ladder.half, *pair) for pair in pairs)
    return np.concatenate([first[:-1], second[-2::-1]]), early or late


def _sides(rows: Ints) -> Ints:
    """(2, N/2 + 1): the rows from each end to one past the middle."""
    return np.array([rows, rows[::-1]], np.int64)[:, : len(rows) // 2 + 1]


@compiled
def _eliminate(right: Ints, feedbacks: Ints, bits: int) -> int:
    """f at the final row of `right`."""
    state = 0
    for n in range(len(right)):
        state, _ = _recurrence(right[n], feedbacks[n - 1], state, bits)
    return state


@compiled
def _recurrence(term: int, feedback: int, state: int, bits: int) -> tuple[int, bool]:
    total = term + round_shift(feedback * state, bits - 2)
    return saturate(total, bits), saturate(total, bits) != total


@compiled
def _divide(value: int, drop: int, zeros: int, inverse: int, bits: int) -> tuple[int, bool]:
    """`value` over a pivot, and whether that saturated."""
    # A shift of `bits` saturates already, and a longer one could leave int64.
    net = min(zeros - drop, bits)
    shifted = value << net if net >= 0 else round_shift(value, -net)
    quotient = round_shift(saturate(shifted, bits) * inverse, bits - 2)
    kept = saturate(quotient, bits)
    return kept, kept != quotient or saturate(shifted, bits) != shifted


@compiled
def _factor(
    weights: Ints, couplings: Ints, segments: Segments, bits: int, coupling_shift: int, drop: int
) -> Factors:
    feedbacks, inverses, zeros, excesses = np.zeros((4, len(weights)), np.int64)
    excess = feedback = 0
    singular = overflowed = False
    pivot_bits = bits + coupling_shift
    for n in range(len(weights)):
        excess, saturated = _recurrence(weights[n], feedback, excess, bits)
        pivot = excess + (couplings[n] << coupling_shift)
        singular |= pivot <= 0
        pivot &= (1 << pivot_bits) - 1
        zeros[n] = pivot_bits - bit_length(pivot)
        mantissa = pivot << zeros[n] >> coupling_shift
        inverses[n] = interpolate_reciprocal(mantissa, bits, segments)
        feedback, too_large = _divide(couplings[n], drop, zeros[n], inverses[n], bits)
        feedbacks[n], excesses[n] = feedback, excess
        overflowed |= saturated or too_large
    return Factors(feedbacks, inverses, zeros, excesses, singular, overflowed)


@compiled
def _solve(right: Ints, factors: Factors, bits: int, drop: int) -> tuple[Ints, bool]:
    feedbacks, inverses, zeros = factors.feedbacks, factors.inverses, factors.zeros
    solution, state, overflowed = np.zeros_like(right), 0, False
    for n in range(len(right)):
        state, saturated = _recurrence(right[n], feedbacks[n - 1], state, bits)
        solution[n], too_large = _divide(state, drop, zeros[n], inverses[n], bits)
        overflowed |= saturated or too_large
    for n in range(len(right) - 1, -1, -1):
        state, saturated = _recurrence(solution[n], feedbacks[n], state, bits)
        solution[n] = state
        overflowed |= saturated
    return solution, overflowed
