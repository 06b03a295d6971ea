"""Pieces of the preamble for the matched filter, which only knows quadrants."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints

_RMS = 0.7
"""Of the template, against the longest sum of its planes."""


@dataclass(frozen=True, kw_only=True)
class Template:
    """With several `planes`, the filter runs over it that many times and adds the sums.

    Plane p turns the samples by p / `planes` of a quadrant first. Together the planes resolve finer
    phases, and they give a weak tap less weight by disagreeing on it.
    """

    values: tuple[complex, ...]
    start: int
    """Counted from the known symbol's first sample."""
    planes: int = 1

    @property
    def taps(self) -> int:
        return len(self.values)

    @property
    def stop(self) -> int:
        return self.start + self.taps

    @property
    def terms(self) -> int:
        return self.taps * self.planes

    @cached_property
    def quadrants(self) -> Ints:
        """[plane, tap], anticlockwise: for each tap, the choice with the least squared error."""
        choices = np.array(list(product(range(4), repeat=self.planes)))
        phasors, turns = self._phasors(choices), 1j ** (4 * np.arange(self.planes) / self.planes)
        # A quadrant is its phase plus harmonics, of a third and a fifth, which planes can cancel.
        harmonics = np.abs(phasors @ turns) ** 2 / 9 + np.abs(phasors @ turns.conj()) ** 2 / 25
        wanted = _RMS * self.planes * self._unit_power[:, None]
        errors = np.abs(phasors.sum(-1) - wanted) ** 2 + harmonics
        return choices[np.round(errors, 9).argmin(-1)].T

    @property
    def slope(self) -> float:
        """The filter's output for a path, over that path's share of the amplitude, if small."""
        sums = self._phasors(self.quadrants.T).sum(-1)
        return math.sqrt(2 / math.pi) * float(abs(np.vdot(sums, self._unit_power)))

    @property
    def clutter(self) -> float:
        """The rms match, out of 1, at lags without a path, from an SNR of 10 dB up.

        Its terms, fitted to simulations, are noise, the envelope that phases lose, and quadrants.
        """
        envelope = 1 - np.mean(np.abs(self._unit_power)) ** 2
        return math.sqrt((0.1 + 2.2 * envelope + 1.2 / self.planes) / self.taps)

    @property
    def _unit_power(self) -> Complex:
        values = np.array(self.values)
        return values / np.sqrt(np.mean(np.abs(values) ** 2))

    def _phasors(self, quadrants: Ints) -> Complex:
        return 1j ** (quadrants + 0.5 - np.arange(self.planes) / self.planes)
