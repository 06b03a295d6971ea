"""The I/Q images of both radios, as normal equations that add up over bursts.

The receiver adds β(f) times the conjugate of all that it receives, so its image mirrors about its
own centre and turns against the carrier offset. The transmitter's mirrors about the signal's. The
unknowns are three coefficients of β(f), which is a parabola, and the transmitter's one.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ofdmsync_golden.arrays import Complex, Real

ORDERS = 3
UNKNOWNS = ORDERS + 1
_FLAT, _PARABOLA, _TRANSMITTER = [0], [0, 1, 2], [3]
"""Groups of the unknowns, by index."""
_PRIOR = np.diag(1 / np.square([1.0, 0.1, 0.1, 1.0]))
_SIGNIFICANT = 10.0
"""The least fall in the weighted error that keeps an unknown. Noise gives 1 on average."""
_FLOOR_FACTOR = 3.0
"""Complex noise exceeds this many times its variance once in twenty times."""
_MIN_FLOOR = 1e-8


class PowerRatio(NamedTuple):
    """A power ratio, and the one that noise alone reaches once in twenty times."""

    value: float
    floor: float


@dataclass(frozen=True)
class ImageEquations:
    """Normal equations, matrix @ unknowns = vector, weighted by 1 / the noise's variance."""

    matrix: Complex
    vector: Complex

    @classmethod
    def of(cls, columns: Complex, observed: Complex, noise: float) -> Self:
        """From observed = unknowns @ columns + noise. Unknowns beyond the columns are left open."""
        matrix, vector = np.zeros((UNKNOWNS, UNKNOWNS), complex), np.zeros(UNKNOWNS, complex)
        count, weighted = len(columns), columns.conj() / noise
        matrix[:count, :count], vector[:count] = weighted @ columns.T, weighted @ observed
        return cls(matrix, vector)

    def __add__(self, other: "ImageEquations") -> "ImageEquations":
        return ImageEquations(self.matrix + other.matrix, self.vector + other.vector)

    def receiver(self) -> PowerRatio:
        """The image's power over the signal's, averaged over the band, from significant terms."""
        flat, curved = (self._explained(terms + _TRANSMITTER) for terms in (_FLAT, _PARABOLA))
        orders = _PARABOLA if curved - flat > _SIGNIFICANT + 2 else _FLAT
        by_transmitter = self._explained(orders + _TRANSMITTER) - self._explained(orders)
        solution, covariance = self._solve(orders + _TRANSMITTER * (by_transmitter > _SIGNIFICANT))
        count = len(orders)
        shape = (self.matrix + _PRIOR)[:count, :count] / (self.matrix + _PRIOR)[0, 0]
        power = np.vdot(solution[:count], shape @ solution[:count]).real
        return _power_ratio(power, np.trace(shape @ covariance[:count, :count]).real)

    def transmitter(self) -> PowerRatio:
        solution, covariance = self._solve(_PARABOLA + _TRANSMITTER)
        return _power_ratio(abs(solution[-1]) ** 2, covariance[-1, -1].real)

    def receiver_terms(self) -> Complex:
        """The coefficients of β(f), where no transmitter's image is fitted."""
        return self._solve(_PARABOLA)[0]

    def explained_by(self, receiver_terms: Complex) -> float:
        """How much those coefficients lower the weighted squared error."""
        fitted = self.matrix[:ORDERS, :ORDERS] @ receiver_terms
        return float(np.vdot(receiver_terms, 2 * self.vector[:ORDERS] - fitted).real)

    def _solve(self, unknowns: list[int]) -> tuple[Complex, Complex]:
        covariance = np.linalg.pinv((self.matrix + _PRIOR)[np.ix_(unknowns, unknowns)])
        return covariance @ self.vector[unknowns], covariance

    def _explained(self, unknowns: list[int]) -> float:
        """How much these unknowns lower the weighted squared error."""
        return float(np.vdot(self.vector[unknowns], self._solve(unknowns)[0]).real)


def legendre_basis(frequencies: Real) -> Real:
    """The terms of β(f) as [order, frequency], for frequencies within ±1."""
    return np.polynomial.legendre.legvander(frequencies, ORDERS - 1).T


def _power_ratio(power: float, variance: float) -> PowerRatio:
    return PowerRatio(float(power), max(_FLOOR_FACTOR * float(variance), _MIN_FLOOR))
