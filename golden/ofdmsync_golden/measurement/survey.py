"""The statistics of a recording that need no link: level, DC, clipping and spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ofdmsync_golden.arrays import Complex, Real

LEAST_CLIPPED = 4
"""Fewer values than this at a rail may be chance."""
_FULL_SCALE = 1 - 2.0**-7
_RAIL_STEPS = 32  # to an octave
_FINEST_SCALE = 1 << 24
_BLOCK = 256
_HELD_BINS = 17
_FLANK = 0.08
_MIN_EDGE_DB = 2.0
_QUIETEST, _OCCUPIED = 0.05, 1.5


@dataclass(frozen=True)
class Survey:
    """Of a whole recording, where full scale is 1."""

    dc: complex
    power: float
    """The mean, without DC."""
    loudest: float
    """The power of the strongest 256 samples."""
    clipped: int
    """Values of I and Q at a rail: the full scale, or the level at which they pile up."""
    step: float
    """The quantisation step, if the values are integers of up to 24 bits; or else zero."""
    spectrum: Real
    """Power for each bin, in the FFT's order. It sums to `power`."""
    loud_spectrum: Real
    """The same in arbitrary units, each block weighted by its power², so that rare bursts show."""
    peak_spectrum: Real
    """Each bin's largest smoothed value in any block, so that weak ones show beside strong ones."""


def survey(chunks: Iterable[Complex], bins: int) -> Survey:
    """One pass over the recording. Chunks should hold whole multiples of the spectrum's `bins`."""
    count, total, energy, loudest, used_bits = 0, 0j, 0.0, 0.0, 0
    (spectrum, loud, held), taper, rails = np.zeros((3, bins)), np.hanning(bins), (_Rail(), _Rail())
    for chunk in chunks:
        count, total = count + len(chunk), total + chunk.sum()
        energy += np.vdot(chunk, chunk).real
        centred = chunk - chunk.mean()
        loudest = max(loudest, np.mean(np.abs(_rows(centred, _BLOCK)) ** 2, axis=1).max())
        spectra = np.abs(np.fft.fft(_rows(centred, bins) * taper)) ** 2
        spectrum += spectra.sum(axis=0)
        loud += spectra.sum(axis=1) ** 2 @ spectra
        held = np.maximum(held, uniform_filter1d(spectra, _HELD_BINS, mode="wrap").max(axis=0))
        used_bits |= int(np.bitwise_or.reduce((chunk.view(float) * _FINEST_SCALE).astype(np.int64)))
        rails[0].add(chunk.view(float))
        rails[1].add(-chunk.view(float))
    dc = complex(total / count)
    power = max(energy / count - abs(dc) ** 2, 0.0)
    peak = max(rail.level for rail in rails)
    # Peaks that repeat in a noise-free signal pile up too, but on one side only.
    is_limited = all(rail.is_piled_up and rail.level > peak / 2 for rail in rails)
    clipped = sum(
        r.count for r in rails if r.is_piled_up and (is_limited or r.level >= _FULL_SCALE)
    )
    step = 0.0 if used_bits & 1 else (used_bits & -used_bits) / _FINEST_SCALE
    spectrum *= power / (spectrum.sum() or 1)
    return Survey(dc, power, float(loudest), clipped, step, spectrum, loud, held)


def band_centres(spectrum: Real, width: float) -> list[float]:
    """The centres of bands of `width` that rise above both their flanks, the clearest first.

    Both are in units of the sample rate. Edges in dB place a band well even if echoes tilt it.
    """
    bins = len(spectrum)
    if not spectrum.any() or width * (1 + _FLANK) >= 1:
        return []
    levels = 10 * np.log10(spectrum + 1e-7 * spectrum.max())
    flank = max(round(_FLANK * width * bins), 1) | 1
    smooth = uniform_filter1d(levels, flank, mode="wrap")

    def at(distance: float) -> Real:
        return np.roll(smooth, -round(distance))

    inner, outer = (width * bins - flank) / 2, (width * bins + flank) / 2
    lower, upper = at(-inner) - at(-outer), at(inner) - at(outer)
    score = (lower + upper) / 2 + np.minimum(lower, upper) / 8
    best = score == maximum_filter1d(score, max(round(width * bins / 2), 1), mode="wrap")
    found = np.flatnonzero(best & (np.minimum(lower, upper) > 0) & (score > _MIN_EDGE_DB))
    return list(np.fft.fftfreq(bins)[found[np.argsort(-score[found])]])


def is_occupied(spectrum: Real, centre: float, width: float) -> bool:
    """Whether nearly all of a band, in units of the sample rate, rises above the quietest bins."""
    inside = np.abs(np.fft.fftfreq(len(spectrum)) - centre) <= width / 2
    floor = np.quantile(spectrum, _QUIETEST)
    return bool(np.quantile(spectrum[inside], _QUIETEST) > _OCCUPIED * floor)


def _rows(samples: Complex, length: int) -> Complex:
    return np.pad(samples, (0, -len(samples) % length)).reshape(-1, length)


class _Rail:
    """Detects clipping on one side, from the largest value and a histogram of those near it."""

    def __init__(self) -> None:
        self.level, self.count = 0.0, 0
        self._histogram: dict[int, int] = {}

    def add(self, values: Real) -> None:
        top = float(values.max())
        if top > self.level:
            self.level, self.count = top, 0
        high = values[values > 0.4 * self.level]
        self.count += int(np.count_nonzero(high == self.level))
        steps = np.floor(_RAIL_STEPS * np.log2(high)).astype(int)
        for step, count in zip(*np.unique(steps, return_counts=True), strict=True):
            self._histogram[step] = self._histogram.get(step, 0) + int(count)

    @property
    def is_piled_up(self) -> bool:
        """Whether the largest value is commoner than its neighbours, as no smooth tail is."""
        if self.count < LEAST_CLIPPED / 2:
            return False
        if self.level >= _FULL_SCALE:
            return True
        *_, below, top = 0, *(self._histogram[step] for step in sorted(self._histogram))
        return self.count > max(top - self.count, below) * 3 / 4
