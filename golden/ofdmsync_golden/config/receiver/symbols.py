"""What the symbols of a burst can hold, and the plans by which a planner says what each does."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.parameters import require

EMPTY, DATA, FINAL_DATA, FIRST_KNOWN = range(4)
"""The codes of `cells`. From `FIRST_KNOWN` on, each picks one of `values`."""

NO_DECISIONS = 0
"""As a plan's `modulation`. Any other n stands for `modulations[n - 1]`."""

_MOST_CELLS = 1 << 16
_MOST_PERIOD_CELLS = 1 << 22


class Kind(IntEnum):
    DATA = 0
    TRAIN = 1  # estimate the channel anew, from a training row
    SKIP = 2
    END = 3  # there is no further symbol


class Plan(NamedTuple):
    """What to do with one symbol."""

    kind: Kind
    row: int = 0
    modulation: int = NO_DECISIONS
    prefix: int = 0
    """Picks the prefix of the symbol after this one, which is cut out meanwhile."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SymbolFormat:
    """A row for each kind of symbol. Training rows come first, and row 0 is the known symbol."""

    known: Complex
    """Training and pilots as [row, FFT bin], with zero everywhere else."""
    data: Flags
    """As [row, FFT bin]."""
    prefixes: tuple[int, ...]
    """The first is that of a burst's first symbol."""
    modulations: tuple[Modulation, ...] = ()

    @classmethod
    def of(cls, link: Link, modulation: Modulation | None) -> tuple[Self, Ints]:
        """The link's format, and the row of each data symbol of the pilots' period."""
        assert link.known_symbol
        period, size = link.pilot_period, link.fft_size
        too_long = f"the pilots of {link} need too large a table: give them a shorter sequence"
        require(period * size <= _MOST_PERIOD_CELLS, too_long)
        pilots, first, rows = np.unique(
            link.pilot_grid(period), axis=0, return_index=True, return_inverse=True
        )
        require((len(pilots) + 1) * size <= _MOST_CELLS, too_long)
        symbols = cls(
            known=np.vstack([link.known_symbol.field.spectrum(size), pilots]),
            data=np.vstack([np.zeros(size, bool), link.data_mask(period)[first]]),
            prefixes=link.prefixes,
            modulations=(modulation,) if modulation else (),
        )
        return symbols, 1 + rows.ravel()

    @property
    def size(self) -> int:
        return int(self.known.shape[1])

    @cached_property
    def numbers(self) -> Ints:
        """The signed carrier of each FFT bin."""
        return (np.arange(self.size) + self.size // 2) % self.size - self.size // 2

    @cached_property
    def trainings(self) -> int:
        """The rows before the first that has data."""
        return max(int(self.data.any(axis=1).argmax()), 1)

    @cached_property
    def carriers(self) -> Ints:
        """Those that any row uses, ascending."""
        return self.ascending(self.data | (self.known != 0))

    def ascending(self, used: Flags) -> Ints:
        """The carriers that are set in any row of `used`."""
        return np.sort(self.numbers[used.any(axis=0)])

    @cached_property
    def values(self) -> Complex:
        """Each known value once."""
        return np.unique(self.known[self.known != 0].round(12))

    @cached_property
    def cells(self) -> Ints:
        """A code for each [row, FFT bin]."""
        known = FIRST_KNOWN + np.searchsorted(self.values, self.known.round(12))
        cells = np.where(self.known != 0, known, np.where(self.data, DATA, EMPTY))
        for row in np.flatnonzero(self.data.any(axis=1)):
            cells[row, self.numbers[self.data[row]].max()] = FINAL_DATA
        return cells
