"""The DC of a stream."""

import numpy as np

from ofdmsync_golden.arrays import Complex

_SIGNIFICANT = 4
"""A mean is believed as its power rises above so many times its variance."""


class DcMean:
    """The mean of about the last `memory` samples, as far as the signal alone cannot explain it.

    A carrier may lie on DC, and whatever is wrong in this estimate then falls on that carrier.
    """

    def __init__(self, samples: Complex, memory: int) -> None:
        self._memory, self._count = memory, len(samples)
        self._mean, self._power = complex(samples.mean()), float(samples.var())

    def add(self, samples: Complex) -> None:
        self._count = min(self._count + len(samples), self._memory)
        changes = samples - self._mean
        self._mean += changes.sum() / self._count
        self._power += np.sum(abs(changes) ** 2 - self._power) / self._count

    @property
    def value(self) -> complex:
        doubt, power = _SIGNIFICANT * self._power / self._count, abs(self._mean) ** 2
        return self._mean * (1 - (doubt / power) ** 2) if power > doubt else 0j
