"""The two halves of the Viterbi algorithm, on soft bits that are positive for a 1.

A step's decision is the input that the survivor drops, so a traceback's decisions are the data,
`memory` steps late.
"""

from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.link.convolutional import Code


@cache
def branch_signs(code: Code) -> Ints:
    """The code bits, as ±1 [generator, state], of input 0 in each of the lower states."""
    return 2 * code.outputs[:, : 1 << code.memory : 2].astype(np.int32) - 1


@compiled
def decide(soft: Real, signs: Ints, memory: int) -> Ints:
    """Decisions as [step, even states and then odd], from state 0. A tie drops a 0."""
    half = signs.shape[1]
    decisions = np.zeros((len(soft), 2 * half), np.uint8)
    # Even and odd states lie apart, and sums keep their type, so that the loop compiles to SIMD.
    old = np.zeros(2 * half, soft.dtype)
    even, odd = old[:half].copy(), old[:half].copy()
    same, upper, first_signs, second_signs = soft.dtype.type, old[half:], signs[0], signs[1]
    for step in range(len(soft)):
        first, second, free = soft[step, 0], soft[step, 1], step >= memory
        into_even, into_odd = decisions[step, :half], decisions[step, half:]
        for low in range(half):
            gain = same(first_signs[low] * first + second_signs[low] * second)
            stay, cross = same(old[low] + gain), same(upper[low] - gain)
            better = free & (cross > stay)
            even[low], into_even[low] = cross if better else stay, better
            stay, cross = same(old[low] - gain), same(upper[low] + gain)
            better = free & (cross > stay)
            odd[low], into_odd[low] = cross if better else stay, better
        for low in range(half):
            old[2 * low], old[2 * low + 1] = even[low], odd[low]
    return decisions


@compiled
def trace_back(decisions: Ints, bits: Ints) -> None:
    """Fill `bits` from the path that ends in state 0 after the final decision."""
    state, half = 0, decisions.shape[1] // 2
    for step in range(len(decisions) - 1, -1, -1):
        bits[step] = decisions[step, state >> 1 | (state & 1) * half]
        state = state >> 1 | bits[step] * half
