"""The phase-noise spectrum of a digital terrestrial TV (dTTb) tuner, and its CPE and ICI."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.oscillators import DatasheetPhaseNoise
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.parameters import Parameters, parameter, require

CONTINUOUS_LINK = scattered_link(
    512,
    64,
    carrier_step=3,
    symbol_step=3,
    staggered=True,
    continuous=range(0, 512, 33),
    sample_rate=4e6,
)
"""The link of the source's example 8: staggered pilots, and 16 continuous ones."""

_POINTS = 1 << 15
"""Integration points in each of the spectrum's three parts."""
_LOBES = 256
"""The lobes of sinc² that are integrated; the rest pass less than 1e-3 of a flat floor's share."""


@dataclass(frozen=True, kw_only=True)
class DttbSpectrum(Parameters):
    """A phase-locked tuner: L(f) = 10^-c + 10^(-a - b max(|f| - f1, 0) / (f2 - f1)).

    L is two-sided, in rad²/Hz. Source: "PHY Layer Issues: System Imperfections", section 3.4,
    which gives no value for b.
    """

    a: float = parameter(6.0, "the plateau is 10^-a rad²/Hz", low=0, high=30)
    b: float = parameter(4.0, "decades that it falls from f1 to f2", low=0.1, high=30)
    c: float = parameter(10.5, "the floor is 10^-c rad²/Hz", low=0, high=30)
    f1: float = parameter(1e3, "where the plateau ends, Hz", low=1e-3, high=1e12)
    f2: float = parameter(1e4, "where it has fallen by b decades, Hz", low=1e-3, high=1e12)

    def check(self) -> None:
        require(self.f1 < self.f2, f"f1 is {self.f1:g} and f2 {self.f2:g}: f2 must be the higher")

    def density(self, frequency: ArrayLike) -> Real:
        """L in rad²/Hz, at offsets [...] in Hz."""
        slope = np.maximum(np.abs(frequency) - self.f1, 0) / (self.f2 - self.f1)
        return np.asarray(10.0**-self.c + 10.0 ** (-self.a - self.b * slope))

    def variance(self, link: Link) -> float:
        """The variance of the phase within the link's sample rate, in rad²."""
        offsets = self._offsets(link.sample_rate / 2)
        return 2 * float(np.trapezoid(self.density(offsets), offsets))

    def cpe_variance(self, link: Link) -> float:
        """The common phase error's variance in rad², for an FFT of duration T: ∫ L sinc²(fT) df."""
        return float(self.cpe_covariance(link, 1)[0, 0])

    def ici_variance(self, link: Link) -> float:
        """The rest of `variance`: the interference between carriers, for unit signal power."""
        return self.variance(link) - self.cpe_variance(link)

    def cpe_covariance(self, link: Link, symbols: int) -> Real:
        """The covariance of successive symbols' common phases, as [symbol, symbol], in rad²."""
        offsets = self._offsets(min(link.sample_rate / 2, _LOBES * link.spacing))
        passed = 2 * self.density(offsets) * np.sinc(offsets / link.spacing) ** 2
        starts = link.symbol_starts(symbols)
        lags, which = np.unique(abs(starts[:, None] - starts), return_inverse=True)
        cycles = offsets / link.sample_rate
        by_lag = [np.trapezoid(passed * np.cos(2 * np.pi * cycles * lag), offsets) for lag in lags]
        return np.array(by_lag)[which].reshape(symbols, symbols)

    def oscillator(self, sample_rate: float) -> DatasheetPhaseNoise:
        """The process with this spectrum, to draw phases sample by sample."""
        offsets = np.geomspace(min(self.f1, sample_rate) / 1000, sample_rate / 2, 400)
        levels = 10 * np.log10(self.density(offsets))
        return DatasheetPhaseNoise(
            offsets_hz=tuple(offsets), levels_dbc=tuple(levels), sample_rate=sample_rate
        )

    def _offsets(self, highest: float) -> Real:
        slope_end = self.f1 + (self.f2 - self.f1) * 12 / self.b
        ends = np.minimum([self.f1, slope_end, highest], highest)
        return np.unique(np.linspace(0, ends, _POINTS))
