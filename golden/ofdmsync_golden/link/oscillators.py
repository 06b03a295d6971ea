"""Oscillator phase noise: as an impairment to draw, and as the prior of an estimator.

A model's `draw(rng, shape)` gives phases in radians with time on the last axis; multiply the
samples by `exp(1j * phase)`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy  # its `signal` takes a second to load, which waits for its first use
from scipy.linalg import toeplitz

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.parameters import Parameters, parameter, require

_LEAST_DEG = 1e-6


@dataclass(frozen=True, kw_only=True)
class PhaseNoise(Parameters, ABC):
    """A zero-mean Gaussian phase process."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
        """Independent trajectories in radians, with time on the last axis."""

    @abstractmethod
    def covariance(self, length: int) -> Real:
        """The (length, length) covariance of consecutive samples, in rad²."""

    def precision(self, length: int) -> Real:
        """The inverse of the covariance."""
        return np.linalg.inv(self.covariance(length))


@dataclass(frozen=True, kw_only=True)
class MarkovPhaseNoise(PhaseNoise):
    """A first-order process, whose precision is tridiagonal."""

    @abstractmethod
    def precision_bands(self, length: int) -> tuple[Real, Real]:
        """The diagonal (length) and the off-diagonal (length - 1) of the precision."""

    def precision(self, length: int) -> Real:
        diagonal, off_diagonal = self.precision_bands(length)
        return np.diag(diagonal) + np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1)


@dataclass(frozen=True, kw_only=True)
class WienerPhaseNoise(MarkovPhaseNoise):
    """A free-running oscillator: a random walk that leaves zero one sample before the first.

    `draw` gives phases [..., time] in radians; multiply samples by exp(j·phase).
    """

    step_deg: float = parameter(1.0, "rms phase step per sample, degrees", low=_LEAST_DEG, high=180)

    @property
    def step_variance(self) -> float:
        """The variance of one step, in rad²."""
        return float(np.radians(self.step_deg) ** 2)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
        return np.radians(self.step_deg) * np.cumsum(rng.standard_normal(shape), axis=-1)

    def covariance(self, length: int) -> Real:
        steps = np.arange(1, length + 1)
        return self.step_variance * np.minimum.outer(steps, steps)

    def precision_bands(self, length: int) -> tuple[Real, Real]:
        diagonal = np.append(np.full(length - 1, 2.0), 1.0)
        return diagonal / self.step_variance, np.full(length - 1, -1 / self.step_variance)


@dataclass(frozen=True, kw_only=True)
class GaussianPhaseNoise(MarkovPhaseNoise):
    """A phase-locked oscillator: stationary, with a one-pole spectrum.

    `draw` gives phases [..., time] in radians; multiply samples by exp(j·phase).
    """

    rms_deg: float = parameter(4.0, "rms phase, degrees", low=_LEAST_DEG, high=1e6)
    corner_hz: float = parameter(100e3, "3 dB corner of the spectrum")
    sample_rate: float = parameter(20e6, "samples per second")

    def check(self) -> None:
        require(
            0 < 1e-12 * self.sample_rate <= self.corner_hz,
            f"corner_hz is {self.corner_hz:g} and sample_rate {self.sample_rate:g}: both must be "
            "positive, and the corner at least 1e-12 of the rate",
        )

    @property
    def pole(self) -> float:
        """The correlation of neighbouring samples."""
        return float(np.exp(-2 * np.pi * self.corner_hz / self.sample_rate))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
        drive = np.radians(self.rms_deg) * rng.standard_normal(shape)
        drive[..., 1:] *= np.sqrt(1 - self.pole**2)  # the first sample starts in the steady state
        return scipy.signal.lfilter([1.0], [1.0, -self.pole], drive)

    def covariance(self, length: int) -> Real:
        return np.radians(self.rms_deg) ** 2 * toeplitz(self.pole ** np.arange(length))

    def precision_bands(self, length: int) -> tuple[Real, Real]:
        diagonal = np.full(length, 1 + self.pole**2)
        diagonal[0] -= self.pole**2
        diagonal[-1] -= self.pole**2
        drive_variance = np.radians(self.rms_deg) ** 2 * (1 - self.pole**2)
        return diagonal / drive_variance, np.full(length - 1, -self.pole / drive_variance)


_FIRST_BIN = 16
"""Below this bin an FFT's grid is too coarse for a steep spectrum, and single tones take over."""
_TONES_PER_DECADE = 40
_POINTS_PER_DECADE = 400


@dataclass(frozen=True, kw_only=True)
class DatasheetPhaseNoise(PhaseNoise):
    """A stationary process with a datasheet's single-sideband spectrum L(f).

    The points are joined by straight lines on log-log axes. There is no noise below the first
    offset, and the last level holds up to half the sample rate. `draw` gives phases [..., time] in
    radians.
    """

    offsets_hz: tuple[float, ...] = parameter((1e3, 1e5, 1e7), "rising offsets", low=1e-6)
    levels_dbc: tuple[float, ...] = parameter(
        (-80.0, -80.0, -120.0), "L(f) at each offset, dBc/Hz", low=-300, high=100
    )
    sample_rate: float = parameter(20e6, "samples per second")

    def check(self) -> None:
        require(
            len(self.offsets_hz) == len(self.levels_dbc) > 0,
            f"there are {len(self.offsets_hz)} offsets_hz and {len(self.levels_dbc)} levels_dbc: "
            "give one level for each offset, and at least one",
        )
        require(np.all(np.diff(self.offsets_hz) > 0), "offsets_hz must rise: sort the points")
        require(
            self.offsets_hz[0] < self.sample_rate / 2,
            f"the first offset is {self.offsets_hz[0]:g} Hz: it must lie below half the "
            f"sample_rate of {self.sample_rate:g}",
        )

    @property
    def rms_deg(self) -> float:
        """The integrated phase noise of both sidebands, in degrees."""
        return float(np.degrees(np.sqrt(self._band_powers(np.array([0, 0.5]))[0])))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
        *batch, length = shape
        bin_powers, tones, tone_powers = self._lines(length)

        def amplitudes(powers: Real) -> Real:
            return np.sqrt(powers) * rng.standard_normal((*batch, 2 * len(powers))).view(complex)

        phase = np.fft.fft(amplitudes(bin_powers), 2 * len(bin_powers) - 2)[..., :length].real
        for tone, amplitude in zip(tones, np.moveaxis(amplitudes(tone_powers), -1, 0), strict=True):
            phase += (amplitude[..., None] * np.exp(2j * np.pi * tone * np.arange(length))).real
        return phase

    def covariance(self, length: int) -> Real:
        return toeplitz(self._autocovariance(length))

    def as_wiener(self, lag: int = 32) -> WienerPhaseNoise:
        """The random walk that drifts as far in `lag` samples: the `step_deg` to give a core."""
        variance, lagged = self._at_lag(lag)
        return WienerPhaseNoise(step_deg=np.degrees(np.sqrt(2 * (variance - lagged) / lag)))

    def as_gaussian(self, lag: int = 32) -> GaussianPhaseNoise:
        """The one-pole process with the same rms that drifts as far in `lag` samples."""
        variance, lagged = self._at_lag(lag)
        require(
            lagged > 0,
            f"this phase noise has lost its correlation after {lag} samples: use a shorter lag",
        )
        corner_hz = np.log(variance / lagged) * self.sample_rate / (2 * np.pi * lag)
        return GaussianPhaseNoise(
            rms_deg=self.rms_deg, corner_hz=corner_hz, sample_rate=self.sample_rate
        )

    def _at_lag(self, lag: int) -> tuple[float, float]:
        require(lag >= 1, f"lag is {lag}: it must be at least 1")
        autocovariance = self._autocovariance(lag + 1)
        return autocovariance[0], autocovariance[lag]

    def _autocovariance(self, length: int) -> Real:
        bin_powers, tones, tone_powers = self._lines(length)
        of_bins = np.fft.fft(bin_powers, 2 * len(bin_powers) - 2)[:length].real
        return of_bins + np.cos(2 * np.pi * np.outer(np.arange(length), tones)) @ tone_powers

    def _lines(self, length: int) -> tuple[Real, Real, Real]:
        """The spectrum as lines: powers of FFT bins, then frequencies and powers of low tones."""
        size = max(4 * _FIRST_BIN, 2 ** (4 * length - 1).bit_length())
        edges = (np.arange(_FIRST_BIN, size // 2 + 2) - 0.5) / size
        bin_powers = np.append(np.zeros(_FIRST_BIN), self._band_powers(edges))
        lowest = min(self.offsets_hz[0] / self.sample_rate, edges[0])
        edges = _log_grid(lowest, edges[0], _TONES_PER_DECADE)
        return bin_powers, np.sqrt(edges[1:] * edges[:-1]), self._band_powers(edges)

    def _band_powers(self, edges: Real) -> Real:
        """Phase variance between successive edges, which are in cycles per sample."""
        first, last = self.offsets_hz[0], self.sample_rate / 2
        edges_hz = np.clip(edges * self.sample_rate, first, last)
        grid = np.union1d(_log_grid(first, last, _POINTS_PER_DECADE), edges_hz)
        middles = np.log(grid[1:] * grid[:-1]) / 2
        density = 2 * 10 ** (np.interp(middles, np.log(self.offsets_hz), self.levels_dbc) / 10)
        # Summed from the top, so that the weak floor is not lost beside the strong low offsets.
        above = np.append(np.cumsum((density * np.diff(grid))[::-1])[::-1], 0)
        return np.abs(np.diff(above[np.searchsorted(grid, edges_hz)]))


def _log_grid(first: float, last: float, per_decade: int) -> Real:
    return np.geomspace(first, last, 1 + int(np.ceil(per_decade * np.log10(last / first))))
