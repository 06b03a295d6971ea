"""Convolutional codes of any rate 1/n whose encoder starts in the state in which it will end."""

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.link.convolutional import Code


def encode_tail_biting(code: Code, bits: Ints) -> Ints:
    """The code bits as [step, generator]."""
    return code.encode(np.concatenate([bits[-code.memory :], bits]))[code.memory :]


def decode_tail_biting(code: Code, soft: Real) -> Ints:
    """The bits, from soft bits [step, generator] that are positive for a 1.

    The Viterbi algorithm goes round the block three times: the first lap finds the state, the
    second is kept, and in the third the survivors merge.
    """
    steps = len(soft)
    gains = soft @ (2.0 * code.outputs - 1)
    return _best_path(np.tile(gains, (3, 1)))[steps : 2 * steps]


@compiled
def _best_path(gains: Real) -> Ints:
    """The inputs, between any two states. `gains` is [step, the state before and the input]."""
    steps, states = len(gains), gains.shape[1] // 2
    metrics = np.zeros((steps + 1, states))
    before = np.zeros((steps, states), np.int64)
    for step in range(steps):
        for state in range(states):
            low, high = state >> 1, (state + states) >> 1
            from_low = metrics[step, low] + gains[step, state]
            from_high = metrics[step, high] + gains[step, state + states]
            metrics[step + 1, state] = max(from_low, from_high)
            before[step, state] = high if from_high > from_low else low
    bits, end = np.zeros(steps, np.uint8), np.argmax(metrics[steps])
    for step in range(steps - 1, -1, -1):
        bits[step] = end & 1
        end = before[step, end]
    return bits
