"""A burst's symbols: their times, their known values, and their FFTs at given offsets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import carrier_gain

MAX_MEASURED_SAMPLES = 1 << 17
"""Samples of a burst that are measured, unless that is fewer than `_MIN_SYMBOLS`."""
_MIN_SYMBOLS = 16
_FAINTEST = 1e-3
"""An optimised preamble leaves some carriers all but empty."""


class SymbolGrid:
    """The symbols of a link's longest burst, from the first copy of the known symbol on.

    `times` [symbol] counts samples from the known symbol's first. `sent` has the training values
    and pilots, and `data` marks the data carriers; both are [symbol, FFT bin].

    One antenna cannot separate the data of a `spatial` link, so only its known symbol is listed.
    That counts as sent from one antenna, through a channel that mixes the true ones by `shares`
    [transmit antenna, FFT bin].
    """

    def __init__(self, link: Link) -> None:
        known, size = link.known_symbol, link.fft_size
        assert known
        self.link, self.size, self.repeats = link, size, known.repeats
        self.carriers: Ints = np.fft.fftfreq(size, 1 / size).round().astype(int)
        self.active: Flags = np.isin(self.carriers, link.carriers)
        each = known.field.spectrum(size)
        self.known: Complex = each.sum(axis=0)
        self.shares: Complex = np.ones((1, size))
        if link.spatial:
            strongest = np.take_along_axis(each, np.abs(each).argmax(axis=0)[None], 0)[0]
            sizes = np.linalg.norm(each, axis=0)
            is_loaded = sizes > _FAINTEST * sizes.max()
            self.known = is_loaded * sizes * np.exp(1j * np.angle(strongest))
            self.shares = each / np.where(is_loaded, self.known, np.inf)
        symbols = max(MAX_MEASURED_SAMPLES // link.symbol_length, _MIN_SYMBOLS)
        self.preamble_end = link.preamble_length - known.start
        self.times: Ints = np.append(
            known.lag * np.arange(known.repeats), self.preamble_end + link.symbol_starts(symbols)
        )
        self.sent: Complex = np.vstack([[self.known] * known.repeats, link.pilot_grid(symbols)])
        self.data: Flags = np.vstack(
            [np.zeros((known.repeats, size), bool), link.data_mask(symbols)]
        )
        if link.spatial:
            self.sent[known.repeats :], self.data[:] = 0, False
        # A window that starts half a prefix early has as much room for early paths as for late.
        self.advances: Real = np.full(len(self.times), link.prefix / 2)
        self.advances[: known.repeats] = min(link.prefix, known.field.prefix) / 2
        self.gain = carrier_gain(link)

    def rows_within(self, samples: float) -> int:
        """The number of symbols whose FFT windows end by that time."""
        return int(np.searchsorted(self.times - self.advances + self.size, samples, "right"))


@dataclass(frozen=True)
class SyncEstimate:
    """A burst's timing, carrier offset and sampling offset."""

    origin: float
    """The known symbol's first sample, midway between the first and the last path."""
    cfo: float
    """In carrier spacings."""
    sfo: float = 0.0
    """A ratio, positive when the transmitter's clock is the faster."""


@dataclass(frozen=True)
class FftWindows:
    """The FFT windows of the first `rows` symbols."""

    grid: SymbolGrid
    sync: SyncEstimate
    rows: int

    @cached_property
    def _starts(self) -> Real:
        return self.sync.origin + self.grid.times[: self.rows] / (1 + self.sync.sfo)

    @cached_property
    def _first_samples(self) -> Ints:
        return np.rint(self._starts - self.grid.advances[: self.rows]).astype(int)

    @cached_property
    def ramps(self) -> Complex:
        """The phase ramps [symbol, FFT bin] that refer each window to its symbol's true start."""
        size = self.grid.size
        middle = (size - 1) / 2
        delay = (self._first_samples + middle - self._starts) * (1 + self.sync.sfo) - middle
        return np.exp(-2j * np.pi / size * np.outer(delay, self.grid.carriers))

    def spectra(self, samples: Complex) -> Complex:
        """From [..., sample] to [..., symbol, FFT bin], with both offsets taken out."""
        size, sync, time = self.grid.size, self.sync, np.arange(self.grid.size)
        windows = samples.take(self._first_samples[:, None] + time, axis=-1, mode="clip")
        spectra = np.fft.fft(windows * self._tone(-sync.cfo / size, sync.origin), norm="ortho")
        if sync.sfo:  # a first-order correction of the stretch within a window
            derivative = np.fft.ifft(spectra * (2j * np.pi / size * self.grid.carriers))
            spectra -= np.fft.fft(derivative * (sync.sfo * (time - time.mean())))
        return spectra * self.ramps

    def to_time(self, spectra: Complex) -> Complex:
        """From [symbol, FFT bin] back to the windows' samples [symbol, time], without offsets."""
        return np.fft.ifft(spectra / self.ramps, norm="ortho")

    def on_time_axis(self, windows: Complex) -> Complex:
        """Samples [symbol, time] as one signal from the first window on, with zeros between."""
        places = (self._first_samples - self._first_samples[0])[:, None] + np.arange(self.grid.size)
        samples = np.zeros(places.max() + 1, complex)
        samples[places] = windows
        return samples

    def conjugated(self, spectra: Complex, shift: float, start: int) -> Complex:
        """The spectra of the conjugate signal, which was tuned by `shift` from index `start`."""
        rotation = self._tone(-2 * self.sync.cfo / self.grid.size, self.sync.origin)
        rotation *= self._tone(-2 * shift, -start)
        return np.fft.fft(self.to_time(spectra).conj() * rotation, norm="ortho") * self.ramps

    def _tone(self, frequency: float, origin: float) -> Complex:
        exponent = 2j * np.pi * frequency
        return np.outer(
            np.exp(exponent * (self._first_samples - origin)),
            np.exp(exponent * np.arange(self.grid.size)),
        )
