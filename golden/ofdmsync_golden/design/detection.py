"""What a preamble gives a detector: its peak, and its ambiguity at other lags and offsets."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints

_MAIN_LOBE = 8
"""Lags on each side of the true one that count as right."""
_LOW_AMBIGUITY = 0.4
"""An ambiguity that needs no improving."""


def unit_phasors(samples: Complex) -> Complex:
    """x / |x| for each sample. A sample that is zero but for rounding stays zero."""
    magnitude = np.abs(samples)
    return np.divide(samples, magnitude, out=np.zeros_like(samples), where=magnitude > 1e-10)


def noise_free_peak(preamble: Complex, period: int, window: int) -> tuple[int, float]:
    """The index and height (0 to 1) of the peak of |C[n]| - |C[n + window]| on `preamble` [time].

    C[n] is the mean of the latest `window` products of unit phasors `period` samples apart.
    """
    phasors = unit_phasors(np.pad(preamble, (period, 2 * window)))
    totals = np.pad(np.cumsum(phasors[period:] * phasors[:-period].conj()), (window, 0))
    magnitude = np.abs(totals[window:] - totals[:-window]) / window
    metric = np.round(magnitude[:-window] - magnitude[window:], 9)
    return int(metric.argmax()), float(metric.max())


def lowest_frequency(samples: Complex) -> float:
    """The least |frequency|, in turns a sample, at which the spectrum has a third of its peak."""
    spectrum = np.abs(np.fft.fft(samples, 8 * len(samples)))
    return float(np.abs(np.fft.fftfreq(len(spectrum)))[spectrum > spectrum.max() / 3].min())


def ambiguity(
    preamble: Complex, start: int, taps: int, lags: int, shifts: Ints, period: int
) -> float:
    """The highest side lobe, where the main lobe is 1, of the template `preamble[start:][:taps]`.

    It is sought over ±`lags` samples, and over offsets of `shifts` whole turns in `period` samples.
    """
    template, segment = preamble[start:][:taps], np.pad(preamble, lags)[start:][: taps + 2 * lags]
    shifted = segment * np.exp(2j * np.pi * np.outer(shifts, np.arange(len(segment))) / period)
    spectra = np.fft.fft(shifted) * np.fft.fft(template, len(segment)).conj()
    matches = np.abs(np.fft.ifft(spectra)[:, : 2 * lags + 1])
    matches[shifts == 0, lags - _MAIN_LOBE : lags + _MAIN_LOBE + 1] = 0
    return round(float(matches.max() / max(np.vdot(template, template).real, 1e-30)), 6)


def least_ambiguous_start(
    preamble: Complex, known_start: int, taps: int, lags: int, aliases: int, period: int
) -> tuple[int, float]:
    """The latest start of a template with a low ambiguity, from `known_start`; and that ambiguity.

    A Zadoff-Chu symbol at another offset is itself at another time. If that time is among the lags,
    a template that reaches back into the field before it matches only in part there.
    """
    shifts = np.arange(-2 * aliases, 2 * aliases + 1)
    starts = range(min(known_start, len(preamble) - taps), -1, -taps // 8)[:9]
    ambiguities = [ambiguity(preamble, start, taps, lags, shifts, period) for start in starts]
    enough = max(_LOW_AMBIGUITY, min(ambiguities))
    first = next(n for n, each in enumerate(ambiguities) if each <= enough)
    return starts[first] - known_start, ambiguities[first]
