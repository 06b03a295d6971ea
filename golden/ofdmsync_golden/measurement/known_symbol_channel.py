"""The channel from the known symbol alone: its delay, a Wiener estimate, and the residual."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.design.wiener import wiener_matrix
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

_BLOCK = 64
_OVERSAMPLING = 4
_WEAKEST_PATH = 10**-2.5
_MAX_DELAY_SHARE = 0.6
"""The share of the known carriers' degrees of freedom for the channel. The rest shows the noise."""


def middle_delay(grid: SymbolGrid, received: Complex) -> float:
    """The delay midway between the first and the last path, in samples.

    The paths are the peaks of the delay profile of `received` [FFT bin], the known symbol's
    spectrum.
    """
    loaded, size = grid.known != 0, _OVERSAMPLING * grid.size
    carriers = grid.carriers[loaded]
    taper = np.sin(np.pi * (carriers - carriers.min() + 1) / (np.ptp(carriers) + 2)) ** 2
    padded = np.zeros((len(grid.shares), size), complex)
    padded[:, carriers] = (
        received[loaded] / grid.known[loaded] * taper * grid.shares[:, loaded].conj()
    )
    powers = np.sum(np.abs(np.fft.ifft(padded)) ** 2, axis=0)
    delays = np.fft.fftfreq(size, 1 / grid.size)
    half = grid.link.prefix / 2
    near = np.abs(delays) <= min(2 * half + 1, grid.size * len(carriers) / grid.active.sum() / 3)
    strongest = np.argmax(powers * near)
    peak = powers[strongest]
    threshold = min(max(_WEAKEST_PATH * peak, 12 * np.median(powers)), peak)
    is_peak = (powers >= np.roll(powers, 1)) & (powers >= np.roll(powers, -1))
    paths = np.append(delays[near & is_peak & (powers >= threshold)], delays[strongest])
    margin = max(half - 1, 0)
    middle = (paths.min() + paths.max()) / 2
    return float(np.clip(middle, delays[strongest] - margin, delays[strongest] + margin))


class KnownSymbolSmoother:
    """Wiener filters over the carriers, for a uniform delay profile as long as the prefix."""

    def __init__(self, grid: SymbolGrid) -> None:
        self._grid = grid
        self._loaded = np.flatnonzero(grid.known)
        self._matrix = lru_cache(maxsize=None)(self._design)
        to_residual = sparse.eye_array(len(self._loaded)) - self._matrix(6)[self._loaded]
        sent = grid.known[self._loaded]
        self._to_residual = sparse.diags_array(sent) @ to_residual @ sparse.diags_array(1 / sent)
        self._empty = np.flatnonzero(grid.known == 0)
        self.dof = float(np.sum(np.abs(self._to_residual.data) ** 2)) + len(self._empty)
        """The degrees of freedom of `residual`: its energy for white noise of unit variance."""

    def channel(self, received: Complex, snr: float) -> Complex:
        """The channel [FFT bin] from the known symbol's spectrum, at a linear `snr`."""
        least_squares = received[self._loaded] / self._grid.known[self._loaded]
        return self._matrix(int(np.clip(np.log10(snr) + 1, 1, 6))) @ least_squares

    def residual(self, spectra: Complex) -> Complex:
        """What no such channel explains of spectra [n, FFT bin] of the known symbol."""
        on_loaded = (self._to_residual @ spectra[:, self._loaded].T).T
        return np.hstack([on_loaded, spectra[:, self._empty]])

    def _design(self, snr_decades: int) -> sparse.csr_array:
        """The filter [FFT bin, known carrier]. Each block of bins uses the nearest carriers."""
        grid = self._grid
        known = grid.carriers[self._loaded]
        wanted = np.sort(grid.carriers[grid.active | (grid.known != 0)])
        spread = min(1.125 * grid.link.prefix + 4, grid.size) / grid.size
        spread = min(spread, _MAX_DELAY_SHARE * len(known) / len(wanted) / len(grid.shares))

        def covariance(rows: Ints, columns: Ints) -> Complex:
            mixing = grid.shares[:, rows].T @ grid.shares[:, known[columns]].conj()
            return np.sinc(spread * (rows[:, None] - known[columns])) * mixing

        matrix = sparse.lil_array((grid.size, len(known)), dtype=grid.shares.dtype)
        for block in np.array_split(wanted, -(-len(wanted) // _BLOCK)):
            nearest = np.sort(np.argsort(np.abs(known - block.mean()))[: 2 * _BLOCK])
            matrix[np.ix_(block % grid.size, nearest)] = wiener_matrix(
                covariance(block, nearest), covariance(known[nearest], nearest), 0.1**snr_decades
            )
        return matrix.tocsr()
