"""Phase noise, told from additive noise by its direction.

With y[n] = s[n] exp(jφ[n]) + w[n], the error y - s has jφs at right angles to s (tangential), while
w points any way. So the phase noise is the tangential error's power less the radial error's, and
the radial error sets its floor.
"""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Real

_BANDS = 40
NO_SPECTRUM = np.zeros((5, _BANDS))
"""The `_band_sums` of nothing."""
_LOWEST_OCTAVE = -20
_MIN_SYMBOLS = 12
_FIRST_BIN = 2
"""Below it, a periodogram shows its taper and the trend that was removed."""
_HIGHEST_SYMBOL_RATE = 0.35
_SPREAD_BIAS = 0.3


@dataclass(frozen=True)
class PhaseJitter:
    """Of one burst. Variances are shares of the signal's power, which for a phase is rad²."""

    variance: float
    """Of the phase about its mean over each symbol. Noise can make it negative."""
    noise: float
    """Of all other noise."""
    samples: float
    """The number of independent samples. The standard error of `variance` is `noise` / √samples."""


def within_symbols(errors: Complex, model: Complex, absorbed: float) -> tuple[PhaseJitter, Real]:
    """The jitter, and its spectrum as `_band_sums`, from a fit's samples [symbol, time].

    `absorbed` is the share of the errors' power that the fit took for part of the channel.
    """
    symbols, size = model.shape
    envelope = np.abs(model) / np.sqrt(np.mean(np.abs(model) ** 2))
    relative = errors * np.exp(-1j * np.angle(model)) / np.sqrt(np.mean(np.abs(model) ** 2))
    radial, tangential, kept = np.mean(relative.real**2), np.mean(relative.imag**2), 1 - absorbed
    # What the channel absorbs of one symbol's phase noise reaches the others in any direction.
    variance = (tangential - radial) / kept**2
    noise = max(2 * radial / kept * size / (size - 1) - absorbed * variance, radial / 10)
    jitter = PhaseJitter(float(variance), float(noise), symbols * size * kept**2)

    taper = np.hanning(size + 1)[:-1]
    parts = np.abs(np.fft.rfft([relative.real * taper, relative.imag * taper])) ** 2
    radial, tangential = parts.mean(axis=1) / np.sum(taper**2) / (kept * envelope.mean()) ** 2
    # The envelope spreads a part of the phase noise over the whole band.
    spread = variance * envelope.var() / envelope.mean() ** 2
    bins = slice(_FIRST_BIN, None)
    frequencies = np.fft.rfftfreq(size)[bins]
    excess, error = (tangential - radial - spread)[bins], np.sqrt(2) * radial[bins]
    return jitter, _band_sums(frequencies, excess, error, symbols, _SPREAD_BIAS * spread)


def between_symbols(phases: Real, variance: float, period: float) -> Real:
    """`_band_sums` from phases [symbol], `period` samples apart, with noise of that `variance`."""
    if len(phases) < _MIN_SYMBOLS:
        return NO_SPECTRUM
    taper, rates = np.hanning(len(phases) + 2)[1:-1], np.fft.rfftfreq(len(phases))
    powers = np.abs(np.fft.rfft(phases * taper)) ** 2 / np.sum(taper**2)
    bins = slice(_FIRST_BIN, int(np.searchsorted(rates, _HIGHEST_SYMBOL_RATE)))
    excess = (powers[bins] - variance) * period
    return _band_sums(rates[bins] / period, excess, np.full(len(excess), variance * period), 1, 0)


def spectrum(sums: Real) -> tuple[Real, Real, Real]:
    """From `_band_sums`: frequencies in turns a sample, the two-sided density, and its floor.

    Each is [band], and densities are in rad² for each turn a sample.
    """
    count, logarithms, excess, variances, biases = sums[:, sums[0] > 0]
    floor = 2 * np.sqrt(2 * variances) / count + np.abs(biases) / count  # tapered bins overlap
    return np.exp(logarithms / count), excess / count, floor


def _band_sums(frequencies: Real, excess: Real, error: Real, count: int, bias: float) -> Real:
    """Sums [5, half octave] that add up over bursts, for the mean of `count` periodograms.

    The rows are the number of bins, log frequency, `excess` density, `error`², and possible `bias`.
    """
    bands = np.floor(2 * (np.log2(frequencies) - _LOWEST_OCTAVE) + 1e-9).astype(int)
    ones = np.ones(len(bands))
    terms = (ones, np.log(frequencies), excess, error**2, bias * ones)
    return count * np.array([np.bincount(bands.clip(0), term, _BANDS) for term in terms])
