"""The pilots on which the offsets are tracked: each against the one before it on its carrier."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Flags
from ofdmsync_golden.design.stream.frame import FramePilots
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

_ENOUGH_PILOTS = 16
_DESIGN_SNR = 3.0
_LIKELY_SFO = 50e-6


@dataclass(frozen=True, eq=False)
class Tracking:
    link: Link
    references: FramePilots

    @cached_property
    def gap(self) -> int:
        """Symbols between compared pilots: the fewest that leave enough, for the widest range."""
        pilots = self.references
        counts = {
            int(gap): int(pilots.chosen(pilots.gap == gap).counts.max())
            for gap in np.unique(pilots.gap)
        }
        enough = max(min(_ENOUGH_PILOTS, max(counts.values()) // 2), 2)
        gaps = [gap for gap, count in counts.items() if count >= enough]
        require(gaps, f"{self.link} has too few pilots to track its clock: give a symbol 2 or more")
        return gaps[0]

    @cached_property
    def pilots(self) -> FramePilots:
        """All on the tones that have that gap."""
        pilots = self.references
        return pilots.chosen(np.isin(pilots.tone, pilots.tone[pilots.gap == self.gap]))

    @cached_property
    def compared(self) -> Flags:
        return np.asarray(self.pilots.gap == self.gap)

    @cached_property
    def upper(self) -> Flags:
        """Whether a pilot lies in the upper half of the band."""
        carriers = self.pilots.carrier
        return np.asarray(carriers > np.median(np.unique(carriers)))

    @property
    def cfo_turns(self) -> float:
        """By how much a pilot turns over the gap, for an offset of one spacing."""
        return self.gap * (1 + float(np.mean(self.link.prefixes)) / self.link.fft_size)

    @property
    def sfo_turns(self) -> float:
        """How much further the upper half turns than the lower, for a sampling offset of 1."""
        carriers = self.pilots.carrier
        return self.cfo_turns * float(carriers[self.upper].mean() - carriers[~self.upper].mean())

    @property
    def sfo_prior_weight(self) -> int:
        """How many measurements at a low SNR tell as much as knowing that crystals are good."""
        count = self.pilots.chosen(self.compared).counts.max()
        error = math.sqrt(4 / (count * _DESIGN_SNR)) / math.tau / self.sfo_turns
        return min(round((error / _LIKELY_SFO) ** 2), 255)
