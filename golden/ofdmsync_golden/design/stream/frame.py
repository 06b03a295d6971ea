"""The pilots of one frame of a continuous link, as a list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

MAX_FRAME = 1024
MAX_POINTS = 1 << 20
SYNC = -1
"""In place of an antenna: the pilot only serves to find the frame."""


@dataclass(frozen=True, eq=False)
class FramePilots:
    """Arrays over the pilots, which are sorted by place and then by carrier.

    A symbol's *place* is its number in the frame. The *band* runs from the lowest active carrier to
    the highest, and an *index* counts along it.
    """

    frame: int
    band: Ints
    place: Ints
    index: Ints
    value: Complex
    antenna: Ints

    @classmethod
    def of(cls, link: Link) -> "FramePilots":
        frame, band = link.frame_symbols, np.arange(link.carriers[0], link.carriers[-1] + 1)
        require(
            frame <= MAX_FRAME and frame * link.fft_size <= MAX_POINTS,
            f"the pilots and prefixes of {link} repeat only after {frame} symbols: shorten that to "
            f"{min(MAX_FRAME, MAX_POINTS // link.fft_size)}",
        )
        antennas = np.zeros((frame, link.fft_size), int)
        for group in link.pilots:
            require(
                group.sync or group.antenna is not None or link.antennas == 1,
                f"{link} has pilots that both antennas send: give each table its `antenna`",
            )
            sent = np.flatnonzero(np.resize(group.sequence, frame))
            antennas[sent[:, None], group.carriers] = SYNC if group.sync else group.antenna or 0
        values = link.pilot_grid(frame)[:, band]
        at = np.nonzero(values)
        return cls(frame, band, at[0], at[1], values[at], antennas[:, band][at])

    def chosen(self, which: Flags | Ints) -> "FramePilots":
        arrays = (each[which] for each in (self.place, self.index, self.value, self.antenna))
        return FramePilots(self.frame, self.band, *arrays)

    def __len__(self) -> int:
        return len(self.place)

    @property
    def carrier(self) -> Ints:
        return self.band[self.index]

    @property
    def counts(self) -> Ints:
        """[place]: how many pilots it has."""
        return np.bincount(self.place, minlength=self.frame)

    @property
    def starts(self) -> Ints:
        """[place]: the number of its first pilot."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def tone(self) -> Ints:
        """A number for each pair of antenna and carrier that has pilots, from 0 in that order."""
        return np.unique(self.antenna * len(self.band) + self.index, return_inverse=True)[1]

    @cached_property
    def by_tone(self) -> list[Ints]:
        """The numbers of each tone's pilots."""
        order = np.argsort(self.tone, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.tone))[:-1])

    @cached_property
    def gap(self) -> Ints:
        """Symbols since the pilot before, on the same tone."""
        gaps = np.zeros(len(self), int)
        for members in self.by_tone:
            places = self.place[members]
            gaps[members] = np.diff(places, prepend=places[-1] - self.frame)
        return gaps

    @property
    def are_steady(self) -> bool:
        """Whether each tone always has the same value."""
        firsts = self.value[[members[0] for members in self.by_tone]]
        return bool(np.allclose(self.value, firsts[self.tone]))

    @property
    def references(self) -> "FramePilots":
        """Those that show an antenna's channel."""
        return self.chosen(self.antenna != SYNC)
