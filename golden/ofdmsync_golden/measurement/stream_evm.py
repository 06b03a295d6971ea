"""The error vector magnitude of a continuous signal's data carriers, against the nearest points."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import (
    SQUARE_MODULATIONS,
    Modulation,
    bits_per_symbol,
    nearest_points,
)
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.standards.dvbt.constellations import nearest_dvbt_points


class Constellation(NamedTuple):
    modulation: Modulation
    alpha: int = 1
    """Above 1, the quadrants lie apart, as in DVB-T's hierarchies."""

    def nearest(self, values: Complex) -> Complex:
        if self.alpha == 1:
            return nearest_points(self.modulation, values)
        return nearest_dvbt_points(self.modulation, self.alpha, values)


DVBT_CONSTELLATIONS = (
    Constellation("qpsk"),
    *(Constellation("16qam", alpha) for alpha in (1, 2, 4)),
    *(Constellation("64qam", alpha) for alpha in (1, 2, 4)),
)


def constellations_of(link: Link) -> list[Constellation]:
    """The link's own, or else the usual ones. The data of several antennas adds up to none."""
    modulations = [link.modulation] if link.modulation else SQUARE_MODULATIONS
    return list(map(Constellation, modulations)) if link.antennas == 1 else []


class Evm(NamedTuple):
    modulation: Modulation | None = None
    evm_db: float | None = None
    """The errors' power over that of the nearest points."""
    weighted_evm_db: float | None = None
    """The same with each carrier weighted by its channel's power, so that no notch dominates."""


class EvmMeter:
    """Gives sums for each symbol, which add up over any span, and the `Evm` of such sums.

    The constellation may be learnt late, or never. So sums are kept for each of `candidates`.
    """

    def __init__(
        self, link: Link, candidates: Sequence[Constellation], not_data: Collection[int] = ()
    ) -> None:
        self._candidates = candidates
        self._data = link.data_mask(link.pilot_period)[:, list(link.carriers)]
        self._data &= ~np.isin(link.carriers, list(not_data))
        self._first_known: Constellation | None = None
        self._known: Constellation | None = None

    def expect(self, constellation: Constellation) -> None:
        """One of the candidates is sent from now on. The first is taken for the past too."""
        self._first_known, self._known = self._first_known or constellation, constellation

    def no_sums(self) -> Real:
        return np.zeros((len(self._candidates), 2, 2))

    def sums(self, symbol: StreamSymbol) -> Real:
        """[candidate, error or point, plain or weighted]: powers, summed over the data carriers."""
        data = self._data[symbol.place % len(self._data)]
        values = symbol.carriers[data]
        weights = np.stack([np.ones(len(values)), symbol.weights[data]], axis=1)
        sums = self.no_sums()
        if not self._candidates:
            return sums
        tried = [self._known] if self._known else self._candidates
        points = np.array([each.nearest(values) for each in tried])
        sums[:] = abs(np.stack([values - points, points], axis=1)) ** 2 @ weights
        return sums

    def evm(self, sums: Real) -> Evm:
        if not sums[:, 1].any():
            return Evm()
        ratios = np.maximum(sums[:, 0] / sums[:, 1], 1e-30)
        known = self._first_known
        row = self._candidates.index(known) if known else int(np.argmin(self._misfits(sums)))
        plain, weighted = (10 * np.log10(ratios[row])).tolist()
        return Evm((self._known or self._candidates[row]).modulation, plain, weighted)

    def misfit(self, sums: Real) -> float:
        """The best candidate's weighted error, times the number of its points.

        Values that are spread evenly over any QAM give about 1, and a false lock gives more.
        """
        return float(self._misfits(sums).min()) if sums[:, 1].any() else 0.0

    def _misfits(self, sums: Real) -> Real:
        """In Gaussian noise, a candidate's likelihood falls as this rises."""
        points = [2 ** bits_per_symbol(each.modulation) for each in self._candidates]
        return np.asarray(sums[:, 0, 1] / sums[:, 1, 1] * points)
