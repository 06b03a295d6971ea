"""The loops that follow the carrier and sampling offsets."""

from collections import deque
from dataclasses import replace

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.demodulator import Synchronisation
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.running_mean import RunningMean

_CFO_MEMORY, _SFO_MEMORY = 64, 256
"""In symbols with pilots."""
_SFO_ROUNDS = 4
"""The sampling offset turns pilots slowly, so it is measured over so many `revisit`s."""


class OffsetLoops:
    """From one pilot to a later one on carrier k, the phase advances in step with cfo + k sfo.

    The mean of those advances is the first loop's error, and their slope over k the second's.
    Each loop's gain starts as that of a plain average, and falls to the inverse of its memory.
    """

    def __init__(self, frame: PilotFrame, averaged: int) -> None:
        """The offsets are already averages over so many symbols."""
        self._frame, self._count = frame, max(averaged, 2 * _SFO_ROUNDS * frame.revisit)
        shape = frame.pilots.shape[1:]
        # After each recent symbol: every carrier's latest pilot, and its age in symbols.
        self._held: deque[tuple[Complex, Real]] = deque(
            [(np.zeros(shape, complex), np.zeros(shape))] * (_SFO_ROUNDS * frame.revisit),
            maxlen=_SFO_ROUNDS * frame.revisit,
        )
        self._cfo_weight, self._sfo_weight = RunningMean(_CFO_MEMORY), RunningMean(_SFO_MEMORY)

    def corrected(self, sync: Synchronisation, pilots: Complex) -> Synchronisation:
        """`sync` after one more symbol, whose pilots show this channel [antenna, carrier]."""
        self._count += int(pilots.any())
        cfo = sync.cfo + self._cfo_error(pilots) / min(self._count, _CFO_MEMORY)
        sfo = sync.sfo + self._sfo_error(pilots) / min(self._count, _SFO_MEMORY)
        latest, age = self._held[-1]
        self._held.append((np.where(pilots != 0, pilots, latest), (age + 1) * (pilots == 0)))
        return replace(sync, cfo=cfo, sfo=sfo)

    def _cfo_error(self, pilots: Complex) -> float:
        """Only from pilots one `revisit` apart: across a longer gap the phase could wrap."""
        earlier, age = self._held[-self._frame.revisit]
        total = np.vdot(earlier * (age == 0), pilots)
        if not total:
            return 0.0
        weight = _relative(self._cfo_weight, abs(total))
        return float(weight * np.angle(total) / self._frame.revisit_radians)

    def _sfo_error(self, pilots: Complex) -> float:
        """In ppm. Pilots from before a gap count for more, as they have had longer to turn."""
        earlier, _ = self._held[0]
        products = (pilots * earlier.conj()).sum(axis=0)
        carriers, products = self._frame.carriers[products != 0], products[products != 0]
        if len(products) < 2 or not (total := products.sum()):
            return 0.0
        slope = (products / total).imag @ (carriers - carriers.mean()) / carriers.var()
        weight = _relative(self._sfo_weight, abs(total))
        return float(1e6 * weight * slope / (_SFO_ROUNDS * self._frame.revisit_radians))


def _relative(usual: RunningMean, strength: float) -> float:
    """A faded symbol says less than a usual one, and a burst of interference little more."""
    usual.add(strength)
    return float(min(strength / usual.value, 2))
