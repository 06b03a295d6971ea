"""The least-squares fit of a burst to its known and decided values.

    Y[m, k] = gains[m] exp(-j 2π k drift t[m] / N) channel[k] sent[m, k]
              + Σ spur_gains[n] spurs[n, m, k] + noise

for symbol m at time t[m] and carrier k of N. The spurs are the receiver's image and DC. Each group
of unknowns is solved for in turn.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.measurement.decision_tracker import UNDECIDED, TrackedSymbols
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

MIN_NOISE = 1e-10
"""Noise is taken as at least this share of the signal, so that no weight is infinite."""
MAX_SFO = 100e-6
MIN_DOF = 8
"""A residual with fewer degrees of freedom does not measure the noise."""
_STEPS = 2
_OUTLIER_RATIO = 12


def fit_line(times: Real, values: Real, weights: Real) -> tuple[float, Real]:
    """The slope of the weighted least-squares line through `values`, and its residual."""
    times = times - np.average(times, weights=weights)
    values = values - np.average(values, weights=weights)
    slope = float(np.sum(weights * times * values) / (np.sum(weights * times**2) or np.inf))
    return slope, values - slope * times


def ridge_fit(columns: Complex, observed: Complex, noise: float, prior_rms: Real) -> Complex:
    """The gains [n] of `columns` [n, ...] in `observed`, under a Gaussian prior on each."""
    flat = columns.reshape(len(columns), -1)
    matrix = flat.conj() @ flat.T + np.diag(noise / prior_rms**2)
    return np.linalg.lstsq(matrix, flat.conj() @ observed.ravel(), rcond=1e-14)[0]


class BurstFit:
    """The fit to the symbols that were tracked. Arrays are [symbol, FFT bin].

    `spur_gains` start from `guess`. `reference` is the model but for the channel, `model` the whole
    of it but for the spurs, and `errors` the residual on the `known` values.
    """

    def __init__(
        self,
        grid: SymbolGrid,
        tracked: TrackedSymbols,
        spectra: Complex,
        spurs: Complex,
        guess: Complex,
        prior_rms: Real,
    ) -> None:
        rows = len(tracked.sent)
        self.grid, self.tracked, self.spur_gains = grid, tracked, guess
        self.spectra, self.spurs, self._prior_rms = spectra[:rows], spurs[:, :rows], prior_rms
        self.times = grid.times[:rows].astype(float)
        self.data: Flags = grid.data[:rows] & (tracked.constellations != UNDECIDED)[:, None]
        has_values = np.any(tracked.sent, 1, keepdims=True)
        self.known: Flags = (self.data | ~grid.data[:rows]) & has_values
        self.sent = tracked.sent.copy()
        self.gains = np.exp(1j * tracked.phases)
        self.drift, _ = fit_line(self.times, tracked.delays, _power(self.sent).sum(axis=1))
        self._drift_phases = -2 * np.pi / grid.size * np.outer(self.times, grid.carriers)
        self._solve()
        error_power = _power(self.errors).sum(axis=1) / np.maximum(self.known.sum(axis=1), 1)
        typical = max(np.median(error_power[error_power > 0]), 1e-6 * self.signal)
        outliers = error_power > _OUTLIER_RATIO * typical
        outliers[: grid.repeats] = False
        if outliers.any():
            self.known[outliers], self.data[outliers], self.sent[outliers] = False, False, 0
            self._solve()

    @property
    def complete(self) -> Flags:
        """The symbols of which every carrier is known."""
        return np.asarray(self.known.all(axis=1))

    @property
    def signal(self) -> float:
        """The mean power of a sample, over the complete symbols."""
        return float(np.mean(_power(self.model[self.complete])))

    @property
    def dof(self) -> Real:
        """The degrees of freedom of each value: the share of its noise that remains in `errors`."""
        by_channel = _divide(_power(self.reference), _power(self.reference).sum(axis=0))
        by_gain = _divide(_power(self.model), _power(self.model).sum(axis=1, keepdims=True))
        return self.known * (1 - by_channel) * (1 - by_gain)

    @property
    def noise(self) -> float:
        return self.variance(self.errors)

    def variance(self, errors: Complex) -> float:
        """The noise variance behind a residual: on the active carriers, if those are enough."""
        dof = self.dof
        bins = self.grid.active | (dof[:, self.grid.active].sum() < MIN_DOF)
        measured = _power(errors[:, bins]).sum() / max(dof[:, bins].sum(), 1)
        return max(float(measured), MIN_NOISE * self.signal)

    @property
    def phases(self) -> Real:
        """The unwrapped common phase [symbol], in radians."""
        return self.tracked.phases + np.angle(self.gains * np.exp(-1j * self.tracked.phases))

    @property
    def drift_sensitivity(self) -> float:
        """The energy E of the model's derivative by `drift`, whose variance is noise / 2E."""
        return float(_power(self.orthogonal_part(1j * self._drift_phases * self.model)).sum())

    def orthogonal_part(self, shapes: Complex) -> Complex:
        """The part of [..., symbol, FFT bin] that neither the channel nor the gains can absorb."""
        shapes = shapes * self.known
        shapes -= self.reference * _projection(shapes, self.reference, -2)
        return shapes - self.model * _projection(shapes, self.model, -1)

    def _solve(self) -> None:
        """Gauss-Newton steps on `drift` and `spur_gains`, each followed by a fit of the rest."""
        self._fit_signal()
        spurs, noise = self.orthogonal_part(self.spurs), self.noise
        derivative = self.orthogonal_part(1j * self._drift_phases * self.model)
        curvature = np.vdot(derivative, derivative).real + noise / MAX_SFO**2
        for _ in range(_STEPS):
            self.drift += float(np.vdot(derivative, self.errors).real / curvature)
            change = ridge_fit(spurs, self.errors, noise, self._prior_rms)
            self.spur_gains = self.spur_gains + change
            self._fit_signal()

    def _fit_signal(self) -> None:
        """Alternating least squares on the channel and on the symbols' gains."""
        self.without_spurs = self.spectra - np.tensordot(self.spur_gains, self.spurs, 1)
        ramps = np.exp(1j * self.drift * self._drift_phases)
        self.reference = self.gains[:, None] * ramps * self.sent
        for _ in range(2):
            model = self.reference * _projection(self.without_spurs, self.reference, 0)
            gains = _projection(self.without_spurs, model, 1, otherwise=1)
            # Data need not have the level of the pilots.
            levels = _projection(self.without_spurs, gains * model * self.data, 1, otherwise=1).real
            levels = np.where(self.data, levels, 1)
            self.gains, self.sent = self.gains * gains[:, 0], self.sent * levels
            self.reference *= gains * levels
        self.channel = _projection(self.without_spurs, self.reference, 0)[0]
        self.model = self.reference * self.channel
        self.errors = (self.without_spurs - self.model) * self.known


def _power(values: Complex) -> Real:
    return values.real**2 + values.imag**2


def _divide(values: Complex, divisors: Real, otherwise: float = 0) -> Complex:
    return np.where(divisors > 0, values / np.where(divisors > 0, divisors, 1), otherwise)


def _projection(values: Complex, shape: Complex, axis: int, otherwise: float = 0) -> Complex:
    """The least-squares gain of `shape` in `values`, along one axis, which is kept."""
    energy = _power(shape).sum(axis, keepdims=True)
    return _divide(np.sum(shape.conj() * values, axis, keepdims=True), energy, otherwise)
