"""Where in a wide recording the link's signals lie, in Hz from the radio's centre."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement.survey import Survey, band_centres, is_occupied

_CLEAREST_BANDS, _TRIAL_BURSTS, _SCANNED_BURSTS = 3, 3, 500
_MAX_MISS = 1.5  # carriers by which a signal may miss the middle of the resampling filter
_SAME_CHANNEL = 4  # carriers: signals closer than this are one receiver's
_SCAN_STEP = 16  # carriers: as far as a burst is found from a trial centre


@dataclass(frozen=True)
class Search:
    link: Link
    rate: float
    survey: Survey
    nominal: float
    offsets_at: Callable[[float], Iterator[float]]
    """The offsets, in carriers, of the bursts that are found around a centre."""

    def clearest(self) -> float | None:
        """The nominal place if bursts are found there, or else an occupied band with bursts."""
        spectra = self.survey.spectrum, self.survey.loud_spectrum
        bands = (band for each in spectra for band in self._bands(each)[:_CLEAREST_BANDS])
        for centre in self._distinct([self.nominal, *bands], _MAX_MISS):
            if offsets := list(islice(self.offsets_at(centre), _TRIAL_BURSTS)):
                return self._corrected(centre, float(np.median(offsets)))
        return None

    def channels(self, known: list[float]) -> list[float]:
        """`known`, and every other centre with bursts. Channels may overlap, and be seldom used."""
        first = known[0]
        held, step = self.survey.peak_spectrum, _SCAN_STEP * self.link.spacing
        reach = (self.rate - bandwidth(self.link)) / 2
        grid = first + step * np.arange(-((reach + first) // step), (reach - first) // step + 1)
        width = bandwidth(self.link) / self.rate
        occupied = [each for each in grid if is_occupied(held, each / self.rate, width)]
        bands = self._bands(held)[: len(grid)] + self._bands(self.survey.spectrum)[: len(grid)]
        found = list(known)
        for centre in self._distinct([*occupied, *bands], _SAME_CHANNEL):
            offsets = islice(self.offsets_at(centre), _SCANNED_BURSTS)
            found += (self._corrected(centre, offset) for offset in offsets)
        return self._distinct(found, _SAME_CHANNEL)

    def _bands(self, spectrum: Real) -> list[float]:
        middle = (self.link.carriers[-1] + self.link.carriers[0]) / 2 * self.link.spacing
        bands = band_centres(spectrum, bandwidth(self.link) / self.rate)
        return [float(self.rate * band - middle) for band in bands]

    def _corrected(self, centre: float, miss: float) -> float:
        return float(centre + (round(miss) * self.link.spacing if abs(miss) > _MAX_MISS else 0))

    def _distinct(self, centres: Iterable[float], carriers: float) -> list[float]:
        """Those that lie further than so many carriers from every earlier one."""
        kept: list[float] = []
        for centre in centres:
            if all(abs(centre - other) > carriers * self.link.spacing for other in kept):
                kept.append(centre)
        return kept


def bandwidth(link: Link) -> float:
    return (link.carriers[-1] - link.carriers[0] + 1) * link.spacing
