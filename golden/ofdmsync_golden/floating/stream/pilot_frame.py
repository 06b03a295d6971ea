"""The pilots of a continuous link, over the frame in which they and the prefixes repeat."""

from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require


class PilotFrame:
    """A symbol's `place` is its number in the frame. Carriers are the link's active ones."""

    def __init__(self, link: Link) -> None:
        require(
            link.spatial is None,
            f"the antennas of {link} share their pilots: leave out spatial, "
            "and give each table of pilots its antenna",
        )
        self.link, self.length = link, link.frame_symbols
        self.carriers = np.array(link.carriers)
        # The last row is for the pilots that only mark the frame.
        sent = np.zeros((self.length, link.antennas + 1, len(self.carriers)), complex)
        for group in link.pilots:
            sequence = np.resize(group.sequence, self.length)
            places = np.flatnonzero(sequence)[:, None]
            columns = np.searchsorted(self.carriers, group.carriers)
            sent[places, :, columns] = 0
            row = -1 if group.sync else group.antenna or 0
            sent[places, row, columns] = sequence[places] * np.array(group.values)
        self.pilots: Complex = sent[:, :-1]
        """[place, antenna, carrier]: zero where that antenna sends no pilot."""
        self.sync: Complex = sent[:, -1]
        """[place, carrier]."""
        require(
            np.count_nonzero(self.pilots, axis=-1).max(axis=0).min() >= 2,
            f"{link} needs a symbol with two pilots or more from each antenna: add pilots to the "
            "link, or name a cell, as in lte:cell=0",
        )

    def places(self, first: int, count: int) -> Ints:
        return (first + np.arange(count)) % self.length

    def spacing(self, place: int) -> int:
        """Samples from the end of this symbol's prefix to the end of the next one's."""
        prefixes = self.link.prefixes
        return self.link.fft_size + prefixes[(place + 1) % len(prefixes)]

    def least_squares(self, received: Complex, places: Ints | int) -> Complex:
        """Received [..., carrier] over sent, as [..., antenna, carrier]; zero without a pilot."""
        sent = self.pilots[places]
        return np.divide(received[..., None, :], sent, np.zeros_like(sent), where=sent != 0)

    @cached_property
    def revisit(self) -> int:
        """The symbols from one pilot to the next on its carrier, on most carriers."""
        gaps = [
            np.bincount(np.diff(places, append=places[0] + self.length)).argmax()
            for places in map(np.flatnonzero, self.pilots[:, 0].T)
            if len(places)
        ]
        return int(np.bincount(gaps).argmax())

    @property
    def period(self) -> float:
        """A symbol's mean length in samples."""
        return self.link.fft_size + sum(self.link.prefixes) / len(self.link.prefixes)

    @property
    def revisit_radians(self) -> float:
        """How far an offset of one spacing turns a pilot in a `revisit`."""
        return 2 * np.pi * self.revisit * self.period / self.link.fft_size

    @cached_property
    def longest_pause(self) -> int:
        """The most symbols in a row that have no pilots."""
        places = np.flatnonzero(self.pilots.any(axis=(1, 2)))
        return int(np.diff(places, append=places[0] + self.length).max()) - 1

    @cached_property
    def comb(self) -> int:
        """The commonest distance between carriers on which the first antenna sends pilots."""
        return int(np.bincount(np.diff(self.carriers[self.pilots[:, 0].any(axis=0)])).argmax())
