"""Whether the signal is still there, from how each symbol's pilots agree with the channel."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.running_mean import RunningMean

PRESENT = 0.6
"""Pilots count as present while their coherence is above this share of the usual one."""
_EVIDENCE = 2.5
"""What a symbol must show on average, as -ln of the chance that noise agrees as well."""
_MEMORY = 32
_DEGRADED = 0.85
"""A slip that the pilots' comb cannot see shows only as a lasting fall of their coherence."""


class LockDetector:
    """A cumulative-sum test. Noise shows an evidence of 1, so its deficit grows for ever."""

    def __init__(self, channel: Complex, coherence: float, revisit: int, patience: int) -> None:
        """`channel` [antenna, carrier] was made of the first `revisit` symbols' own pilots."""
        self._channel, self._revisit = channel, revisit
        self._patience, self._least = patience, _DEGRADED * coherence
        self._usual = RunningMean(_MEMORY, coherence, count=4)
        self._deficit, self._without_pilots = _EVIDENCE, 0
        self.symbols = self.confirmed = 0
        """How many have come, and how many of those are known to have come in lock."""
        self.present = True
        """Whether the latest pilots agreed with the channel."""

    @property
    def is_lost(self) -> bool:
        """Whether `patience` symbols have passed unconfirmed, or the signal is much worse."""
        has_degraded = self._usual.count > _MEMORY and self._usual.value < self._least
        return has_degraded or self.symbols >= self.confirmed + self._patience

    def follow(self, channel: Complex) -> None:
        """While pilots disagree, the old channel stays: a slip must not pass for a new one."""
        if self.present:
            self._channel = channel

    def judge(self, pilots: Complex) -> None:
        """Take the next symbol's channel at its pilots, which is zero elsewhere."""
        self.symbols += 1
        measured, expected = pilots[pilots != 0], self._channel[pilots != 0]
        if self.symbols <= self._revisit:
            return
        if len(measured) < 2:
            self._without_pilots += 1
            if not self._deficit and self._without_pilots < self._revisit:
                self.confirmed = self.symbols
            return
        self._without_pilots = 0
        scale = float(np.linalg.norm(measured) * np.linalg.norm(expected))
        coherence = abs(np.vdot(expected, measured)) / scale if scale else 0.0
        self.present = bool(coherence > PRESENT * self._usual.value)
        self._deficit += _EVIDENCE
        if self.present:
            self._usual.add(coherence)
            evidence = -(len(measured) - 1) * np.log(max(1 - coherence**2, 1e-6))
            self._deficit = max(self._deficit - evidence, 0)
        if not self._deficit:
            self.confirmed = self.symbols
