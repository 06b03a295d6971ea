"""The piece of the preamble that the matched filter looks for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.design.quadrant_filter import clutter_rms, quadrant_taps, small_signal_gain


@dataclass(frozen=True, kw_only=True)
class Template:
    values: tuple[complex, ...]
    start: int
    """The index of the first of `values`, counted from the known symbol's first sample."""
    rotations: int = 1
    """Runs of the filter that are added, each on samples turned by a further part of a quadrant."""

    @property
    def taps(self) -> int:
        return len(self.values)

    @property
    def stop(self) -> int:
        return self.start + self.taps

    @property
    def terms(self) -> int:
        return self.taps * self.rotations

    @cached_property
    def quadrants(self) -> Ints:
        return quadrant_taps(np.array(self.values), self.rotations)

    @property
    def gain(self) -> float:
        return small_signal_gain(np.array(self.values), self.quadrants)

    @property
    def clutter(self) -> float:
        return clutter_rms(np.array(self.values), self.rotations)
