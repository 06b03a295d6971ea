"""The tridiagonal solver: factor a `Ladder` once, then solve it any number of times."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.parts.reciprocal import reciprocal_segments
from ofdmsync_golden.config.parts.tridiagonal import Ladder
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.parts.division import on_segments
from ofdmsync_golden.fixed.parts.normaliser import bit_length


class Factors(NamedTuple):
    links: Ints
    inverses: Ints
    """Reciprocals of the pivots' mantissas."""
    zeros: Ints
    """The pivots' leading zeros."""
    singular: bool
    overflowed: bool


def factor(
    ladder: Ladder, weights: Ints, couplings: ArrayLike, flipped: ArrayLike = False
) -> Factors:
    """Of one system. The final coupling is ignored; a `flipped` one is +c in the matrix."""
    couplings = np.broadcast_to(couplings, ladder.order).astype(np.int64)
    couplings[-1] = 0
    segments = reciprocal_segments(ladder.bits)
    table = segments.rest_bits, segments.start, segments.slope
    formats = ladder.bits, ladder.coupling_shift, ladder.link_drop
    links, *rest = _factor(np.array(weights, np.int64), couplings, *formats, *table)
    return Factors(np.where(flipped, -links, links), *rest)


def solve(ladder: Ladder, factors: Factors, right: Ints) -> tuple[Ints, bool]:
    """The solution in natural order, and whether it or the factorisation saturated."""
    right = np.array(right, np.int64)
    solution, overflowed = _solve(right, *factors[:3], ladder.bits, ladder.solution_drop)
    return solution, overflowed or factors.overflowed


@compiled
def _recur(term: int, link: int, state: int, bits: int) -> tuple[int, bool]:
    total = term + round_shift(link * state, bits - 2)
    return saturate(total, bits), saturate(total, bits) != total


@compiled
def _divide(value: int, drop: int, zeros: int, inverse: int, bits: int) -> tuple[int, bool]:
    # A shift of `bits` saturates already, and a longer one could leave int64.
    net = min(zeros - drop, bits)
    shifted = value << net if net >= 0 else round_shift(value, -net)
    quotient = round_shift(saturate(shifted, bits) * inverse, bits - 2)
    kept = saturate(quotient, bits)
    return kept, kept != quotient or saturate(shifted, bits) != shifted


@compiled
def _factor(
    weights: Ints,
    couplings: Ints,
    bits: int,
    coupling_shift: int,
    drop: int,
    rest_bits: int,
    start: Ints,
    slope: Ints,
) -> tuple[Any, ...]:
    links, inverses, zeros = np.zeros_like(weights), np.zeros_like(weights), np.zeros_like(weights)
    excess = link = 0
    singular = overflowed = False
    pivot_bits = bits + coupling_shift
    for n in range(len(weights)):
        excess, saturated = _recur(weights[n], link, excess, bits)
        pivot = excess + (couplings[n] << coupling_shift)
        singular |= pivot <= 0
        pivot &= (1 << pivot_bits) - 1
        zeros[n] = pivot_bits - bit_length(pivot)
        mantissa = pivot << zeros[n] >> coupling_shift
        inverses[n] = on_segments(mantissa, bits, rest_bits, start, slope)
        link, too_large = _divide(couplings[n], drop, zeros[n], inverses[n], bits)
        links[n] = link
        overflowed |= saturated or too_large
    return links, inverses, zeros, singular, overflowed


@compiled
def _solve(
    right: Ints, links: Ints, inverses: Ints, zeros: Ints, bits: int, drop: int
) -> tuple[Ints, bool]:
    solution, state, overflowed = np.zeros_like(right), 0, False
    for n in range(len(right)):
        state, saturated = _recur(right[n], links[n - 1], state, bits)
        solution[n], too_large = _divide(state, drop, zeros[n], inverses[n], bits)
        overflowed |= saturated or too_large
    for n in range(len(right) - 1, -1, -1):
        state, saturated = _recur(solution[n], links[n], state, bits)
        solution[n] = state
        overflowed |= saturated
    return solution, overflowed
