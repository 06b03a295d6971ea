"""A burst's symbols: where they lie, what is known of them, and their spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import carrier_gain

LONGEST_BURST = 1 << 17
"""Samples of a burst that are measured, unless that is fewer than `_FEWEST_SYMBOLS`."""
_FEWEST_SYMBOLS = 16


class SymbolGrid:
    """The longest burst of a link, with a row for each copy of the known symbol and each later one.

    Columns are FFT bins, and times count samples from the known symbol's first.
    """

    def __init__(self, link: Link) -> None:
        known, size = link.known_symbol, link.fft_size
        assert known
        self.link, self.size, self.repeats = link, size, known.repeats
        self.carriers: Ints = np.fft.fftfreq(size, 1 / size).round().astype(int)
        self.active: Flags = np.isin(self.carriers, link.carriers)
        self.known: Complex = known.field.spectrum(size).sum(axis=0)
        symbols = max(LONGEST_BURST // link.symbol_length, _FEWEST_SYMBOLS)
        self.preamble_end = link.preamble_length - known.start
        self.times: Ints = np.append(
            known.lag * np.arange(known.repeats), self.preamble_end + link.symbol_starts(symbols)
        )
        self.sent: Complex = np.vstack([[self.known] * known.repeats, link.pilot_grid(symbols)])
        self.data: Flags = np.vstack(
            [np.zeros((known.repeats, size), bool), link.data_mask(symbols)]
        )
        # Half a prefix early, a window has as much room for early paths as for late ones.
        self.advances: Real = np.full(len(self.times), link.prefix / 2)
        self.advances[: known.repeats] = min(link.prefix, known.field.prefix) / 2
        self.gain = carrier_gain(link)

    def rows_within(self, samples: float) -> int:
        """How many symbols end by that time, give or take half a prefix."""
        return int(np.searchsorted(self.times - self.advances + self.size, samples, "right"))


@dataclass(frozen=True)
class SyncEstimate:
    """How the transmitter's time and carrier lie in the recording."""

    origin: float
    """The known symbol's first sample, on a path amid the others."""
    cfo: float
    """In carrier spacings."""
    sfo: float = 0.0
    """A ratio, positive when the transmitter's clock is the faster."""


@dataclass(frozen=True)
class FftWindows:
    """The FFT windows of the first `rows` symbols."""

    layout: SymbolGrid
    clock: SyncEstimate
    rows: int

    @cached_property
    def _starts(self) -> Real:
        return self.clock.origin + self.layout.times[: self.rows] / (1 + self.clock.sfo)

    @cached_property
    def _firsts(self) -> Ints:
        return np.rint(self._starts - self.layout.advances[: self.rows]).astype(int)

    @cached_property
    def ramps(self) -> Complex:
        """What moves each window's spectrum to its symbol's true start."""
        size = self.layout.size
        middle = (size - 1) / 2
        late = (self._firsts + middle - self._starts) * (1 + self.clock.sfo) - middle
        return np.exp(-2j * np.pi / size * np.outer(late, self.layout.carriers))

    def spectra(self, samples: Complex) -> Complex:
        """From [..., sample] to [..., symbol, FFT bin], with both offsets taken out."""
        size, clock, time = self.layout.size, self.clock, np.arange(self.layout.size)
        windows = samples.take(self._firsts[:, None] + time, axis=-1, mode="clip")
        spectra = np.fft.fft(windows * self._tone(-clock.cfo / size, clock.origin), norm="ortho")
        if clock.sfo:  # a window is stretched so little that its derivative undoes that
            slopes = np.fft.ifft(spectra * (2j * np.pi / size * self.layout.carriers))
            spectra -= np.fft.fft(slopes * (clock.sfo * (time - time.mean())))
        return spectra * self.ramps

    def in_time(self, spectra: Complex) -> Complex:
        """The windows' samples, without the offsets."""
        return np.fft.ifft(spectra / self.ramps, norm="ortho")

    def placed(self, windows: Complex) -> Complex:
        """Samples [symbol, time] in their places from the first window on, with zeros between."""
        places = (self._firsts - self._firsts[0])[:, None] + np.arange(self.layout.size)
        samples = np.zeros(places.max() + 1, complex)
        samples[places] = windows
        return samples

    def mirrored(self, spectra: Complex, shift: float, start: int) -> Complex:
        """The spectra of the conjugate, if the samples from index `start` on had that shift."""
        turns = self._tone(-2 * self.clock.cfo / self.layout.size, self.clock.origin)
        turns *= self._tone(-2 * shift, -start)
        return np.fft.fft(self.in_time(spectra).conj() * turns, norm="ortho") * self.ramps

    def _tone(self, frequency: float, origin: float) -> Complex:
        turn = 2j * np.pi * frequency
        return np.outer(
            np.exp(turn * (self._firsts - origin)), np.exp(turn * np.arange(self.layout.size))
        )
