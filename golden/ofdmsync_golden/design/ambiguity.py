"""The ambiguity function of a preamble: how well it matches itself at other lags and offsets."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints

_MAIN_LOBE = 8
"""Lags on each side of the true one that count as right."""
_LOW_AMBIGUITY = 0.4
"""An ambiguity that needs no improving."""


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
