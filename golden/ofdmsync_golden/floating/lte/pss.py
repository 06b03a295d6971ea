"""The first step of the cell search: where, and at what offset, a PSS may repeat every 5 ms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.standards.lte.frame import NARROW_FRAME, NARROW_SIZE
from ofdmsync_golden.standards.lte.sequences import SYNC_CARRIERS, pss

HALF_FRAME = NARROW_FRAME // 2
MAX_PPM = 120

_DRIFT_STEP = 1.5
"""In samples over the whole search. The peak of a PSS is two samples wide."""
_PEAKS = 2
"""For each offset and sector."""
_PEAK_WIDTH = 8


class PssPeak(NamedTuple):
    strength: float
    """The share of the power that matches the PSS, as a mean over the half frames."""
    sector: int
    cfo: float
    """In spacings."""
    starts: Ints
    """[half frame]: the first sample after the PSS's prefix."""


def pss_peaks(samples: Complex, offsets: Real) -> list[PssPeak]:
    """The best timings for each of the `offsets` and each sector, strongest first.

    Each correlation is divided by the power in its own window, so that neither TDD's gaps nor a
    strong uplink counts. The half frames are added along every drift of the sampling clock.
    """
    halves = -(-len(samples) // HALF_FRAME)
    drifts = _drifts(halves)
    margin = int(abs(drifts).max())
    size = fft.next_fast_len(-(-(halves * HALF_FRAME + 2 * margin) // NARROW_SIZE) + 1)
    padded = np.zeros(size * NARROW_SIZE, np.complex64)
    padded[margin : margin + len(samples)] = samples
    spectrum, weights = fft.fft(padded), _inverse_power(padded)
    peaks = []
    for sector in range(3):
        matched = fft.fft(_waveform(sector), len(padded)).conj().astype(np.complex64)
        for cfo in offsets:
            correlation = fft.ifft(np.roll(spectrum, -round(cfo * size)) * matched)
            shares = (correlation.real**2 + correlation.imag**2) * weights
            for strength, starts in _folded_peaks(shares, drifts + margin):
                peaks.append(PssPeak(strength, sector, float(cfo), starts - margin))
    return sorted(peaks, key=lambda peak: -peak.strength)


def _drifts(halves: int) -> Ints:
    """[drift, half frame]: the samples by which a PSS has moved from its place in the middle."""
    steps = int(np.ceil(MAX_PPM * 1e-6 * HALF_FRAME * (halves - 1) / _DRIFT_STEP))
    totals = _DRIFT_STEP * np.arange(-steps, steps + 1)
    return np.rint(np.outer(totals, np.linspace(-0.5, 0.5, halves))).astype(int)


def _waveform(sector: int) -> Complex:
    """Of unit energy."""
    bins = np.zeros(NARROW_SIZE, complex)
    bins[SYNC_CARRIERS] = pss(sector) / np.sqrt(len(SYNC_CARRIERS))
    return np.fft.ifft(bins, norm="ortho")


def _inverse_power(samples: Complex) -> Real:
    """One over the energy of the symbol that starts at each sample. A floor keeps silence out."""
    power = abs(samples).astype(float) ** 2
    mean = uniform_filter1d(power, NARROW_SIZE, origin=-NARROW_SIZE // 2, mode="constant")
    return np.asarray(1 / (NARROW_SIZE * (mean + 1e-6 * power.mean())), np.float32)


def _folded_peaks(shares: Real, drifts: Ints) -> Iterator[tuple[float, Ints]]:
    firsts = drifts + HALF_FRAME * np.arange(drifts.shape[1])
    folded = np.zeros((len(drifts), HALF_FRAME), np.float32)
    for total, row in zip(folded, firsts.tolist(), strict=True):
        for first in row:
            total += shares[first : first + HALF_FRAME]
    for _ in range(_PEAKS):
        drift, time = divmod(int(folded.argmax()), HALF_FRAME)
        yield float(folded[drift, time]) / drifts.shape[1], firsts[drift] + time
        folded[:, max(time - _PEAK_WIDTH, 0) : time + _PEAK_WIDTH + 1] = 0
