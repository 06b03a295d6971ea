"""Which LTE cells a recording at 1.92 MS/s holds, by their synchronisation signals."""

from typing import NamedTuple, get_args

import numpy as np
from scipy.ndimage import uniform_filter1d

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.lte.pss import pss_peaks
from ofdmsync_golden.floating.lte.sss import (
    SssMatch,
    cancelled,
    fine_cfo,
    match_sss,
    refined,
    sync_power,
)
from ofdmsync_golden.standards.lte.frame import NARROW_FRAME, NARROW_RATE, Duplex

SEARCH_SAMPLES = 8 * NARROW_FRAME
MAX_CFO = 16
MAX_CELLS = 6
MIN_SCORE = 24
"""In noise a score is about exponential with a mean of 1, and a search has 10^5 of them."""
RANGE_DB = 15
"""Below the strongest cell. Further down, what is left of that one could pass for another."""

_CFO_STEP = 1 / 3
_TRIED_PEAKS = 150
_TONE_HZ = 1e3
_TONE_LEVEL = 4


class FoundCell(NamedTuple):
    cell: int
    duplex: Duplex
    power: float
    """Of one carrier of its PSS and SSS, in a unitary DFT."""
    frame_start: int
    """The first sample of one of its frames, near the start. It may be negative."""
    cfo: float
    """In spacings."""


def find_cells(samples: Complex, max_cfo: float = MAX_CFO) -> list[FoundCell]:
    """The cells in a frame or more of samples [time], strongest first.

    The clearest is sought over ±`max_cfo` carriers. Its PSS and SSS are then subtracted, and the
    next is sought at about the same offset, since nearly all of that is the radio's own.
    """
    if len(samples) < NARROW_FRAME or not np.ptp(samples):
        return []
    samples = _without_tones(samples)
    steps = round(max_cfo / _CFO_STEP) + 1
    offsets = _CFO_STEP * np.arange(-steps, steps + 1)
    cells: dict[int, FoundCell] = {}
    # An echo shows as the same cell again, and takes a turn.
    for _ in range(2 * MAX_CELLS):
        if not (match := _clearest(samples, offsets)):
            break
        match = refined(samples, match)
        if not cells:
            offsets = match.cfo + _CFO_STEP * np.arange(-1, 2)
        power, cfo = sync_power(samples, match), fine_cfo(samples, match)
        found = FoundCell(match.cell, match.duplex, power, match.frame_start, cfo)
        cells.setdefault(match.cell, found)
        samples = cancelled(samples, match)
    ranked = sorted(cells.values(), key=lambda cell: -cell.power)[:MAX_CELLS]
    return [cell for cell in ranked if cell.power > ranked[0].power * 10 ** (-RANGE_DB / 10)]


def _clearest(samples: Complex, offsets: Real) -> SssMatch | None:
    """A PSS also matches at wrong offsets, with shifted timings, so the SSS decides."""
    peaks = pss_peaks(samples, offsets)[:_TRIED_PEAKS]
    matches = (match_sss(samples, peak, duplex) for peak in peaks for duplex in get_args(Duplex))
    clear = (match for match in matches if match and match.score > MIN_SCORE)
    return max(clear, key=lambda match: sync_power(samples, match), default=None)


def _without_tones(samples: Complex) -> Complex:
    """Each narrow line of the spectrum, such as DC, is weighted by the inverse of its power."""
    spectrum = np.fft.fft(samples - samples.mean())
    width = round(_TONE_HZ / NARROW_RATE * len(samples))
    power = uniform_filter1d(abs(spectrum) ** 2, width, mode="wrap")
    limit = _TONE_LEVEL * np.quantile(power, 0.75) + 1e-9 * power.mean()
    return np.fft.ifft(spectrum * limit / np.maximum(power, limit))
