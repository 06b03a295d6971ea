"""The Viterbi algorithm for the code of 802.11, on soft bits that are positive for a 1.

A state holds the last six inputs, the newest lowest. A step's decision is the input that the
survivor drops, so a traceback's decisions are the data, six steps late.
"""

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.standards.wifi.phy import GENERATORS, MEMORY

_STATES = 1 << MEMORY
_HALF = _STATES // 2
_REGISTERS = [int(f"{2 * state:07b}"[::-1], 2) for state in range(_HALF)]
_SENT = np.array(
    [[2 * ((register & g).bit_count() % 2) - 1 for register in _REGISTERS] for g in GENERATORS],
    np.int32,
)
"""The code bits, as ±1, of input 0 in each of the lower states."""


@compiled
def decide(soft: Real) -> Ints:
    """Decisions as [step, even states and then odd], from state 0. A tie drops a 0."""
    decisions = np.zeros((len(soft), _STATES), np.uint8)
    # Even and odd states lie apart, and sums keep their type, so that the loop compiles to SIMD.
    old = np.zeros(_STATES, soft.dtype)
    even, odd = old[:_HALF].copy(), old[:_HALF].copy()
    same, upper = soft.dtype.type, old[_HALF:]
    for step in range(len(soft)):
        first, second, free = soft[step, 0], soft[step, 1], step >= MEMORY
        into_even, into_odd = decisions[step, :_HALF], decisions[step, _HALF:]
        for low in range(_HALF):
            gain = same(_SENT[0, low] * first + _SENT[1, low] * second)
            stay, cross = same(old[low] + gain), same(upper[low] - gain)
            better = free & (cross > stay)
            even[low], into_even[low] = cross if better else stay, better
            stay, cross = same(old[low] - gain), same(upper[low] + gain)
            better = free & (cross > stay)
            odd[low], into_odd[low] = cross if better else stay, better
        for low in range(_HALF):
            old[2 * low], old[2 * low + 1] = even[low], odd[low]
    return decisions


@compiled
def trace_back(decisions: Ints, bits: Ints) -> None:
    """Fill `bits` from the path that ends in state 0 after the final decision."""
    state = 0
    for step in range(len(decisions) - 1, -1, -1):
        bits[step] = decisions[step, state >> 1 | (state & 1) * _HALF]
        state = state >> 1 | bits[step] << MEMORY - 1
