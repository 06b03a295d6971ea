"""The Viterbi algorithm for the code of 802.11, on soft bits that are positive for a 1.

A state holds the last six inputs, the newest lowest. A step's decision is the input that the
survivor drops, so a traceback's decisions are the data, six steps late.
"""

import numpy as np
from numba import njit

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.wifi.standard import GENERATORS, MEMORY

_STATES = 1 << MEMORY
_HALF = _STATES // 2
_REGISTERS = [int(f"{2 * state:07b}"[::-1], 2) for state in range(_HALF)]
_SENT = np.array(
    [[2 * ((register & g).bit_count() % 2) - 1 for register in _REGISTERS] for g in GENERATORS],
    np.int32,
)
"""The code bits, as ±1, of input 0 in each of the lower states."""


@njit(cache=True)
def decide(soft: Real) -> Ints:
    """Decisions as [step, state], from state 0. A tie keeps the path that drops a 0."""
    decisions = np.zeros((len(soft), _STATES), np.uint8)
    old, new = np.zeros(_STATES, soft.dtype), np.zeros(_STATES, soft.dtype)
    for step in range(len(soft)):
        first, second, row = soft[step, 0], soft[step, 1], decisions[step]
        free = step >= MEMORY
        for low in range(_HALF):
            gain = _SENT[0, low] * first + _SENT[1, low] * second
            stay, cross = old[low] + gain, old[low + _HALF] - gain
            better = free & (cross > stay)
            new[2 * low], row[2 * low] = cross if better else stay, better
            stay, cross = old[low] - gain, old[low + _HALF] + gain
            better = free & (cross > stay)
            new[2 * low + 1], row[2 * low + 1] = cross if better else stay, better
        old, new = new, old
    return decisions


@njit(cache=True)
def trace_back(decisions: Ints, bits: Ints) -> None:
    """Fill `bits` from the path that ends in state 0 after the final decision."""
    state = 0
    for step in range(len(decisions) - 1, -1, -1):
        bits[step] = decisions[step, state]
        state = state >> 1 | bits[step] << MEMORY - 1
