"""A DC blocker for a stream."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled


class DcBlocker:
    """Takes off a leaky integrator's mean; at first, that of the first 1, 2, 4... samples."""

    def __init__(self, bits: int, dc_bits: int) -> None:
        self._bits, self._dc_bits, self._count = bits, dc_bits, 0
        self._states = np.zeros((2, 2), np.int64)
        """The integrator and the mean, of I and of Q."""

    def push(self, parts: Ints) -> Ints:
        """[(i, q), sample]"""
        centred = parts.astype(np.int64)
        for part, state in zip(centred, self._states, strict=True):
            _remove_mean(part, state, self._count, self._dc_bits, self._bits)
        self._count += parts.shape[1]
        return centred


@compiled
def _remove_mean(samples: Ints, state: Ints, count: int, dc_bits: int, bits: int) -> None:
    # The mean is truncated, but the loop feeds it back, so it has no bias once settled.
    total, mean = state
    high = (1 << bits - 1) - 1
    for n, sample in enumerate(samples):
        count += 1
        if count > 1 << dc_bits:
            total += sample - mean
            mean = total >> dc_bits
        else:
            total += sample
            if count & (count - 1) == 0:
                mean = total // count
        samples[n] = min(max(sample - mean, ~high), high)
    state[0], state[1] = total, mean
