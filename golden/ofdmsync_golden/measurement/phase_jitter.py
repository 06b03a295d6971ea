"""Phase noise, told from other noise by its direction.

Other errors point any way. Phase noise moves a sample at right angles to itself, so it is the
excess of the error across the rebuilt waveform over the error along it, which is its floor too.
"""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Real

BANDS = 40
_LOWEST_OCTAVE = -20
_FEWEST_SYMBOLS = 12
_FIRST_BIN = 2
"""Below it, a periodogram shows its taper and the trend that was removed."""
_HIGHEST_SYMBOL_RATE = 0.35
_UNEVEN_SPREAD = 0.3


@dataclass(frozen=True)
class PhaseJitter:
    """Of one burst. Variances are shares of the signal's power, which for a phase is rad²."""

    variance: float
    """Of the phase about its mean over each symbol. Noise can make it negative."""
    noise: float
    """Of all other noise."""
    samples: float
    """Independent ones. The variance's standard error is `noise` over their root."""


def within_symbols(errors: Complex, model: Complex, taken: float) -> tuple[PhaseJitter, Real]:
    """From samples [symbol, time] of a fit whose channel has `taken` that share of the errors.

    The spectrum is as in `_in_bands`.
    """
    symbols, size = model.shape
    envelope = np.abs(model) / np.sqrt(np.mean(np.abs(model) ** 2))
    turned = errors * np.exp(-1j * np.angle(model)) / np.sqrt(np.mean(np.abs(model) ** 2))
    along, across, kept = np.mean(turned.real**2), np.mean(turned.imag**2), 1 - taken
    # What the channel took of one symbol's phase noise, it gave to the others in any direction.
    variance = (across - along) / kept**2
    noise = max(2 * along / kept * size / (size - 1) - taken * variance, along / 10)
    jitter = PhaseJitter(float(variance), float(noise), symbols * size * kept**2)

    taper = np.hanning(size + 1)[:-1]
    parts = np.abs(np.fft.rfft([turned.real * taper, turned.imag * taper])) ** 2
    along, across = parts.mean(axis=1) / np.sum(taper**2) / (kept * envelope.mean()) ** 2
    # The envelope spreads a part of the phase noise over the whole band.
    spread = variance * envelope.var() / envelope.mean() ** 2
    bins = slice(_FIRST_BIN, None)
    frequencies = np.fft.rfftfreq(size)[bins]
    excess, error = (across - along - spread)[bins], np.sqrt(2) * along[bins]
    return jitter, _in_bands(frequencies, excess, error, symbols, _UNEVEN_SPREAD * spread)


def between_symbols(phases: Real, variance: float, period: float) -> Real:
    """From the phases of symbols `period` samples apart, each read with noise of that variance."""
    if len(phases) < _FEWEST_SYMBOLS:
        return np.zeros((5, BANDS))
    taper, rates = np.hanning(len(phases) + 2)[1:-1], np.fft.rfftfreq(len(phases))
    powers = np.abs(np.fft.rfft(phases * taper)) ** 2 / np.sum(taper**2)
    bins = slice(_FIRST_BIN, int(np.searchsorted(rates, _HIGHEST_SYMBOL_RATE)))
    excess = (powers[bins] - variance) * period
    return _in_bands(rates[bins] / period, excess, np.full(len(excess), variance * period), 1, 0)


def spectrum(sums: Real) -> tuple[Real, Real, Real]:
    """Frequencies in turns a sample, and the two-sided density and its floor in rad² for each."""
    count, logarithms, excess, variances, doubts = sums[:, sums[0] > 0]
    floor = 2 * np.sqrt(2 * variances) / count + np.abs(doubts) / count  # tapered bins overlap
    return np.exp(logarithms / count), excess / count, floor


def _in_bands(frequencies: Real, excess: Real, error: Real, count: int, doubt: float) -> Real:
    """Sums [5, band] that add up over bursts, of means of `count` periodograms."""
    bands = np.floor(2 * (np.log2(frequencies) - _LOWEST_OCTAVE) + 1e-9).astype(int)
    ones = np.ones(len(bands))
    terms = (ones, np.log(frequencies), excess, error**2, doubt * ones)
    return count * np.array([np.bincount(bands.clip(0), term, BANDS) for term in terms])
