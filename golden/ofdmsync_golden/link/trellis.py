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
    half, same = signs.shape[1], soft.dtype.type
    # So that the loop compiles to SIMD, sums keep their type, and `low` alone indexes its arrays.
    decisions, new = np.empty((len(soft), 2, half), np.uint8), np.zeros((2, half), soft.dtype)
    metrics = np.zeros(2 * half, soft.dtype)
    old = metrics.reshape(2, half)
    for step in range(len(soft)):
        first, second, free = soft[step, 0], soft[step, 1], step >= memory
        for low in range(half):
            gain = same(signs[0, low] * first + signs[1, low] * second)
            stay, cross = same(old[0, low] + gain), same(old[1, low] - gain)
            better = free & (cross > stay)
            new[0, low], decisions[step, 0, low] = cross if better else stay, better
            stay, cross = same(old[0, low] - gain), same(old[1, low] + gain)
            better = free & (cross > stay)
            new[1, low], decisions[step, 1, low] = cross if better else stay, better
        for low in range(half):
            metrics[2 * low], metrics[2 * low + 1] = new[0, low], new[1, low]
    return decisions.reshape(len(soft), 2 * half)


@compiled
def trace_back(decisions: Ints, bits: Ints) -> None:
    """Fill `bits` from the path that ends in state 0 after the final decision."""
    state, half = 0, decisions.shape[1] // 2
    for step in range(len(decisions) - 1, -1, -1):
        bits[step] = decisions[step, state >> 1 | (state & 1) * half]
        state = state >> 1 | bits[step] * half
