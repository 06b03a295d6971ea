"""What a repeated field gives a lag-correlation detector: its peak, and its thresholds."""

import math

import numpy as np

from ofdmsync_golden.arrays import Complex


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


def false_alarm_threshold(exponent: float, terms: float) -> float:
    """The magnitude that a mean of `terms` random phasors exceeds with probability e**-exponent."""
    return math.sqrt(exponent / terms)


def lowest_frequency(samples: Complex) -> float:
    """The least |frequency|, in turns a sample, at which the spectrum has a third of its peak."""
    spectrum = np.abs(np.fft.fft(samples, 8 * len(samples)))
    return float(np.abs(np.fft.fftfreq(len(spectrum)))[spectrum > spectrum.max() / 3].min())
