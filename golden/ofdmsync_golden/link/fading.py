"""Multipath that changes from symbol to symbol, and the statistics that describe it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.special import j0

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import exponential_profile, path_profile, uniform_profile
from ofdmsync_golden.parameters import Parameters, parameter, require

Spectrum = Literal["jakes", "flat"]

MAX_TAPS = 2048
"""The longest guard of DVB-T."""

_URBAN_DELAYS_US = (0, 0.2, 0.5, 1.6, 2.3, 5)
_URBAN_POWERS_DB = (-3, 0, -2, -6, -8, -10)


def typical_urban_profile(sample_rate: float) -> Real:
    """The powers [tap] of COST 207's typical urban channel at `sample_rate` in Hz; they sum to 1.

    Each of its six paths lies on the nearest tap.
    """
    return path_profile(np.array(_URBAN_DELAYS_US) * 1e-6 * sample_rate, _URBAN_POWERS_DB)


def doppler_correlation(symbols: int, doppler: float, spectrum: Spectrum = "jakes") -> Real:
    """A tap's correlation [lag], at lags of 0 to `symbols` - 1 symbols.

    `doppler` is the largest Doppler shift times the symbol period. Jakes' spectrum gives
    J0(2π doppler lag), and a flat one sinc(2 doppler lag).
    """
    require(spectrum in ("jakes", "flat"), f"spectrum is {spectrum!r}: choose jakes or flat")
    turns = doppler * np.arange(symbols)
    return np.asarray(j0(2 * np.pi * turns) if spectrum == "jakes" else np.sinc(2 * turns))


@dataclass(frozen=True, eq=False)
class ChannelStatistics:
    """Independent Rayleigh taps with one Doppler spectrum, over a block of symbols."""

    profile: Real
    """[tap]: the mean powers; taps are one sample apart."""
    correlation: Real
    """[lag]: a tap's autocorrelation, from 0 symbols (where it is 1) to the block's length."""
    first_tap: int = 0
    """The delay of `profile[0]` in samples. It may be negative."""

    @property
    def delays(self) -> Ints:
        """The delays [path] in samples; a path is a tap that has any power."""
        return np.flatnonzero(self.profile) + self.first_tap

    @property
    def powers(self) -> Real:
        """The powers [path] of the taps at `delays`."""
        return self.profile[self.profile != 0]

    def time_covariance(self) -> Real:
        """The covariance of a tap of unit power, as [symbol, symbol]."""
        return np.asarray(toeplitz(self.correlation))

    def time_factor(self) -> Real:
        """The covariance's symmetric root [symbol, symbol]: unique, even if that is singular."""
        values, vectors = np.linalg.eigh(self.time_covariance())
        kept = np.where(values > 1e-12 * values[-1], values, 0)
        return np.asarray(vectors * np.sqrt(kept) @ vectors.T)

    def frequency_factor(self, carriers: ArrayLike, fft_size: int) -> Complex:
        """A [carrier, path] with the response A g, for independent g [path] of unit variance."""
        return tap_responses(carriers, self.delays, fft_size) * np.sqrt(self.powers)

    def frequency_covariance(self, rows: ArrayLike, columns: ArrayLike, fft_size: int) -> Complex:
        """E[H(row) conj H(column)] between two lists of carriers, as [row, column]."""
        left, right = (self.frequency_factor(side, fft_size) for side in (rows, columns))
        return np.asarray(left @ right.conj().T)

    def draw(self, rng: np.random.Generator, fft_size: int, shape: tuple[int, ...] = ()) -> Complex:
        """Independent channels as [*shape, symbol, FFT bin], each steady within a symbol."""
        white = complex_noise(rng, (*shape, len(self.correlation), len(self.delays)))
        responses = self.frequency_factor(np.arange(fft_size), fft_size)
        return np.asarray(self.time_factor() @ white @ responses.T)


def tap_responses(carriers: ArrayLike, delays: ArrayLike, fft_size: int) -> Complex:
    """exp(-j 2π carrier delay / fft_size), as [carrier, delay]."""
    products = np.outer(np.asarray(carriers), np.asarray(delays)) % fft_size
    return np.exp(-2j * np.pi * products / fft_size)


@dataclass(frozen=True, kw_only=True)
class Fading(Parameters):
    """The parameters by which scenarios and cores name a channel's statistics."""

    profile: Literal["exponential", "uniform", "typical-urban"] = parameter(
        "exponential", "the delay profile; typical-urban is COST 207's, at the link's sample rate"
    )
    taps: int = parameter(16, "taps of an exponential or uniform profile", low=1, high=MAX_TAPS)
    decay: float = parameter(4.0, "an exponential profile falls by e in this many taps", low=0.1)
    powers: tuple[float, ...] | None = parameter(
        None, "the power of each tap, in place of a named profile", low=0
    )
    first_tap: int = parameter(0, "the first tap's delay in samples", low=-4096, high=4096)
    doppler: float = parameter(
        0.015, "the largest Doppler shift times the symbol period", low=0, high=0.5
    )
    spectrum: Spectrum = parameter("jakes", "the Doppler spectrum")  # noqa: RUF009, RUF100

    def statistics_on(self, link: Link, symbols: int) -> ChannelStatistics:
        profile = self._profile(link)
        require(
            len(profile) <= link.fft_size,
            f"the delay profile has {len(profile)} taps: {link} resolves at most {link.fft_size}",
        )
        correlation = doppler_correlation(symbols, self.doppler, self.spectrum)
        return ChannelStatistics(profile, correlation, self.first_tap)

    def _profile(self, link: Link) -> Real:
        if self.powers is not None:
            require(any(self.powers), "powers are all zero: give at least one tap some power")
            return np.array(self.powers) / sum(self.powers)
        if self.profile == "typical-urban":
            require(
                _URBAN_DELAYS_US[-1] * 1e-6 * link.sample_rate < link.fft_size,
                f"the typical urban channel outlasts a symbol of {link}: choose another profile",
            )
            return typical_urban_profile(link.sample_rate)
        if self.profile == "uniform":
            return uniform_profile(self.taps)
        return exponential_profile(self.taps, self.decay)
