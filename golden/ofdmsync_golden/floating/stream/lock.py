"""Whether the signal is still there, from how each symbol's pilots agree with the channel."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.running_mean import RunningMean

PRESENT = 0.6
"""Pilots count as sent while their coherence is above this share of the usual one."""
_EVIDENCE = 2.5
"""What a symbol must show on average, as -ln of the chance that noise agrees as well."""
_MEMORY = 32


class LockDetector:
    """A cumulative-sum test. Noise shows an evidence of 1, so its deficit grows for ever."""

    def __init__(self, coherence: float) -> None:
        self._usual = RunningMean(_MEMORY, coherence, count=4)
        self._deficit = _EVIDENCE

    def judge(self, pilots: Complex, channel: Complex) -> tuple[bool, bool]:
        """Whether these pilots were sent, and whether they confirm the lock.

        `channel` must come from earlier symbols. Both are [antenna, carrier].
        """
        measured, expected = pilots[pilots != 0], channel[pilots != 0]
        if len(measured) < 2:
            return True, False
        scale = float(np.linalg.norm(measured) * np.linalg.norm(expected))
        coherence = abs(np.vdot(expected, measured)) / scale if scale else 0.0
        present = bool(coherence > PRESENT * self._usual.value)
        evidence = 0.0
        if present:
            self._usual.add(coherence)
            evidence = -(len(measured) - 1) * np.log(max(1 - coherence**2, 1e-6))
        self._deficit = max(self._deficit + _EVIDENCE - evidence, 0)
        return present, not self._deficit
