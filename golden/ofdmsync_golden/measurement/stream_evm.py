"""The error vector magnitude of a continuous signal's data carriers, against the nearest points."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol, nearest_points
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

    def sums(self, symbol: StreamSymbol) -> Real:
        """[candidate, error or point, plain or weighted]: powers, summed over the data carriers."""
        data = self._data[symbol.place % len(self._data)]
        values = symbol.carriers[data]
        weights = np.stack([np.ones(len(values)), symbol.weights[data]], axis=1)
        sums = np.zeros((len(self._candidates), 2, 2))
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
        if self._first_known:
            row = self._candidates.index(self._first_known)
        else:  # in Gaussian noise, the likelihood falls with both the error and the points' number
            points = [2 ** bits_per_symbol(each.modulation) for each in self._candidates]
            row = int(np.argmin(sums[:, 0, 1] * points))
        plain, weighted = (10 * np.log10(ratios[row])).tolist()
        return Evm((self._known or self._candidates[row]).modulation, plain, weighted)
