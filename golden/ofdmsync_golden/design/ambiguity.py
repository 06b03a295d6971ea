"""Which piece of a preamble a matched filter can tell from itself at other lags and offsets."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints

_MAIN_LOBE = 8
_CLEAR = 0.4
"""An ambiguity that needs no improving."""


def ambiguity(
    preamble: Complex, start: int, taps: int, lags: int, shifts: Ints, period: int
) -> float:
    """The best match of a piece of the preamble at a wrong lag, or `shifts` turns a period off."""
    template, around = preamble[start:][:taps], np.pad(preamble, lags)[start:][: taps + 2 * lags]
    shifted = around * np.exp(2j * np.pi * np.outer(shifts, np.arange(len(around))) / period)
    spectra = np.fft.fft(shifted) * np.fft.fft(template, len(around)).conj()
    matches = np.abs(np.fft.ifft(spectra)[:, : 2 * lags + 1])
    matches[shifts == 0, lags - _MAIN_LOBE : lags + _MAIN_LOBE + 1] = 0
    return round(float(matches.max() / max(np.vdot(template, template).real, 1e-30)), 6)


def clearest_start(
    preamble: Complex, known: int, taps: int, lags: int, aliases: int, period: int
) -> tuple[int, float]:
    """The latest start, from the known symbol's, that tells offsets apart well; and its ambiguity.

    A Zadoff-Chu symbol at another offset is itself at another time. If that time is among the lags,
    a template that reaches back into the field before it matches only in part there.
    """
    shifts = np.arange(-2 * aliases, 2 * aliases + 1)
    starts = range(min(known, len(preamble) - taps), -1, -taps // 8)[:9]
    found = [ambiguity(preamble, start, taps, lags, shifts, period) for start in starts]
    enough = max(_CLEAR, min(found))
    return next(
        (n - known, worst) for n, worst in zip(starts, found, strict=True) if worst <= enough
    )
