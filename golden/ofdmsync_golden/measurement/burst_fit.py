"""The least-squares fit of a burst to its known and decided values.

The model of carrier k in symbol m is gain[m] exp(-j 2π k drift t[m] / N) channel[k] sent[m, k],
plus the receiver's image and DC, plus noise. Each group of unknowns is solved for in turn.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.measurement.decision_tracker import UNDECIDED, TrackedSymbols
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

QUIETEST = 1e-10
"""Noise is taken as at least this share of the signal, so that no weight is infinite."""
WIDEST_SFO = 100e-6
FEWEST_ERRORS = 8
_ROUNDS = 3
_OUTLIER = 12


def line(times: Real, values: Real, weights: Real) -> tuple[float, Real]:
    """The slope of the weighted least-squares line, and what it leaves."""
    times = times - np.average(times, weights=weights)
    values = values - np.average(values, weights=weights)
    slope = float(np.sum(weights * times * values) / (np.sum(weights * times**2) or np.inf))
    return slope, values - slope * times


def amounts(columns: Complex, observed: Complex, noise: float, sizes: Real) -> Complex:
    """How much of each column [n, ...] is in `observed`, where each is expected below its size."""
    flat = columns.reshape(len(columns), -1)
    matrix = flat.conj() @ flat.T + np.diag(noise / sizes**2)
    return np.linalg.lstsq(matrix, flat.conj() @ observed.ravel(), rcond=1e-14)[0]


class BurstFit:
    """Arrays are [symbol, FFT bin], over the symbols that were followed.

    `spurs` [n, symbol, FFT bin] are the shapes that the receiver may add, in amounts that start
    from `guess` and are expected below `sizes`.
    """

    def __init__(
        self,
        layout: SymbolGrid,
        followed: TrackedSymbols,
        spectra: Complex,
        spurs: Complex,
        guess: Complex,
        sizes: Real,
    ) -> None:
        rows = len(followed.sent)
        self.layout, self.followed, self.amounts = layout, followed, guess
        self.spectra, self.spurs, self._sizes = spectra[:rows], spurs[:, :rows], sizes
        self.times = layout.times[:rows].astype(float)
        self.data: Flags = layout.data[:rows] & (followed.alphabets != UNDECIDED)[:, None]
        self.known: Flags = (self.data | ~layout.data[:rows]) & np.any(
            followed.sent, 1, keepdims=True
        )
        self.sent = followed.sent.copy()
        self.gains = np.exp(1j * followed.phases)
        self.drift, _ = line(self.times, followed.delays, _power(self.sent).sum(axis=1))
        self._tilts = -2 * np.pi / layout.size * np.outer(self.times, layout.carriers)
        self._solve()
        errors = _power(self.errors).sum(axis=1) / np.maximum(self.known.sum(axis=1), 1)
        spoilt = errors > _OUTLIER * max(np.median(errors[errors > 0]), 1e-6 * self.signal)
        spoilt[: layout.repeats] = False
        if spoilt.any():
            self.known[spoilt], self.data[spoilt], self.sent[spoilt] = False, False, 0
            self._solve()

    @property
    def whole(self) -> Flags:
        """The symbols of which every carrier is known."""
        return np.asarray(self.known.all(axis=1))

    @property
    def signal(self) -> float:
        """The mean power of a sample, over the whole symbols."""
        return float(np.mean(_power(self.model[self.whole])))

    @property
    def freedom(self) -> Real:
        """The share of each known value's noise that the fit has left in `errors`."""
        by_channel = _over(_power(self.turned), _power(self.turned).sum(axis=0))
        by_gain = _over(_power(self.model), _power(self.model).sum(axis=1, keepdims=True))
        return self.known * (1 - by_channel) * (1 - by_gain)

    @property
    def noise(self) -> float:
        return self.variance(self.errors)

    def variance(self, errors: Complex) -> float:
        """Of the noise behind these errors: on the active carriers, if they show enough of it."""
        freedom = self.freedom
        bins = self.layout.active | (freedom[:, self.layout.active].sum() < FEWEST_ERRORS)
        measured = _power(errors[:, bins]).sum() / max(freedom[:, bins].sum(), 1)
        return max(float(measured), QUIETEST * self.signal)

    @property
    def phases(self) -> Real:
        """Of each symbol, without wraps."""
        return self.followed.phases + np.angle(self.gains * np.exp(-1j * self.followed.phases))

    @property
    def drift_leverage(self) -> float:
        """The drift's variance is the noise over twice this."""
        return float(_power(self.apart(1j * self._tilts * self.model)).sum())

    def apart(self, shapes: Complex) -> Complex:
        """The part of [..., symbol, FFT bin] that neither channel nor gains can take up."""
        shapes = shapes * self.known
        shapes -= self.turned * _share(shapes, self.turned, -2)
        return shapes - self.model * _share(shapes, self.model, -1)

    def _solve(self) -> None:
        for turn in range(_ROUNDS):
            self.cleaned = self.spectra - np.tensordot(self.amounts, self.spurs, 1)
            self._fit_signal()
            if not turn:
                spurs, noise = self.apart(self.spurs), self.noise
                tilt = self.apart(1j * self._tilts * self.model)
                leverage = np.vdot(tilt, tilt).real + noise / WIDEST_SFO**2
            elif turn == _ROUNDS - 1:
                return
            self.drift += float(np.vdot(tilt, self.errors).real / leverage)
            self.amounts = self.amounts + amounts(spurs, self.errors, noise, self._sizes)

    def _fit_signal(self) -> None:
        self.turned = self.gains[:, None] * np.exp(1j * self.drift * self._tilts) * self.sent
        for _ in range(2):
            model = self.turned * _share(self.cleaned, self.turned, 0)
            gains = _share(self.cleaned, model, 1, otherwise=1)
            # Data need not have the level of the pilots.
            levels = _share(self.cleaned, gains * model * self.data, 1, otherwise=1).real
            levels = np.where(self.data, levels, 1)
            self.gains, self.sent = self.gains * gains[:, 0], self.sent * levels
            self.turned *= gains * levels
        self.channel = _share(self.cleaned, self.turned, 0)[0]
        self.model = self.turned * self.channel
        self.errors = (self.cleaned - self.model) * self.known


def _power(values: Complex) -> Real:
    return values.real**2 + values.imag**2


def _over(values: Complex, divisors: Real, otherwise: float = 0) -> Complex:
    return np.where(divisors > 0, values / np.where(divisors > 0, divisors, 1), otherwise)


def _share(values: Complex, shape: Complex, axis: int, otherwise: float = 0) -> Complex:
    """How much of `shape` is in `values`, along one axis, which is kept."""
    energy = _power(shape).sum(axis, keepdims=True)
    return _over(np.sum(shape.conj() * values, axis, keepdims=True), energy, otherwise)
