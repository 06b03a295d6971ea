"""What the known symbol alone gives: the paths' delays, a smooth channel and the noise."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.wiener import wiener_matrix
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

_BLOCK = 64
_OVERSAMPLING = 4
_WEAKEST_PATH = 10**-2.5
_MOST_DELAYS = 0.6
"""The share of the known carriers' freedom that a channel may use; the rest shows the noise."""


def middle_delay(layout: SymbolGrid, received: Complex) -> float:
    """Midway between the first and the last path, in samples, from the known symbol's spectrum."""
    loaded, size = layout.known != 0, _OVERSAMPLING * layout.size
    carriers = layout.carriers[loaded]
    taper = np.sin(np.pi * (carriers - carriers.min() + 1) / (np.ptp(carriers) + 2)) ** 2
    padded = np.zeros(size, complex)
    padded[carriers] = received[loaded] / layout.known[loaded] * taper
    powers = np.abs(np.fft.ifft(padded)) ** 2
    delays = np.fft.fftfreq(size, 1 / layout.size)
    half = layout.link.prefix / 2
    near = np.abs(delays) <= min(
        2 * half + 1, layout.size * len(carriers) / layout.active.sum() / 3
    )
    strongest = np.argmax(powers * near)
    least = min(max(_WEAKEST_PATH * powers[strongest], 12 * np.median(powers)), powers[strongest])
    is_peak = (powers >= np.roll(powers, 1)) & (powers >= np.roll(powers, -1))
    paths = np.append(delays[near & is_peak & (powers >= least)], delays[strongest])
    room = max(half - 1, 0)
    middle = (paths.min() + paths.max()) / 2
    return float(np.clip(middle, delays[strongest] - room, delays[strongest] + room))


class KnownSymbolSmoother:
    """Wiener filters over the carriers, for any channel that fits the prefix around delay zero."""

    def __init__(self, layout: SymbolGrid) -> None:
        self._layout = layout
        self._loaded = np.flatnonzero(layout.known)
        self._matrix = lru_cache(maxsize=None)(self._design)
        rough = sparse.eye_array(len(self._loaded)) - self._matrix(6)[self._loaded]
        sent = layout.known[self._loaded]
        self._rough = sparse.diags_array(sent) @ rough @ sparse.diags_array(1 / sent)
        self._empty = np.flatnonzero(layout.known == 0)
        self.freedom = float(np.sum(np.abs(self._rough.data) ** 2)) + len(self._empty)
        """The power of `unexplained` for white noise of unit variance."""

    def channel(self, received: Complex, snr: float) -> Complex:
        """On every bin, from the known symbol's spectrum."""
        ratios = received[self._loaded] / self._layout.known[self._loaded]
        return self._matrix(int(np.clip(np.log10(snr) + 1, 1, 6))) @ ratios

    def unexplained(self, spectra: Complex) -> Complex:
        """The part of [n, FFT bin] that no such channel can make of the known symbol."""
        return np.hstack([(self._rough @ spectra[:, self._loaded].T).T, spectra[:, self._empty]])

    def _design(self, snr_decades: int) -> sparse.csr_array:
        layout = self._layout
        known = layout.carriers[self._loaded]
        wanted = np.sort(layout.carriers[layout.active | (layout.known != 0)])
        spread = min(1.125 * layout.link.prefix + 4, layout.size) / layout.size
        spread = min(spread, _MOST_DELAYS * len(known) / len(wanted))

        def covariance(rows: Real, columns: Real) -> Real:
            return np.sinc(spread * (rows[:, None] - known[columns]))

        matrix = sparse.lil_array((layout.size, len(known)))
        for block in np.array_split(wanted, -(-len(wanted) // _BLOCK)):
            nearest = np.sort(np.argsort(np.abs(known - block.mean()))[: 2 * _BLOCK])
            matrix[np.ix_(block % layout.size, nearest)] = wiener_matrix(
                covariance(block, nearest), covariance(known[nearest], nearest), 0.1**snr_decades
            )
        return matrix.tocsr()
