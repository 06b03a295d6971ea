"""The frame controller and the decoder of 802.11, for the textbook receivers and the ideal one."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.kernels.viterbi import likeliest
from ofdmsync_golden.floating.receiver.textbook import BurstCutError, Equalised, SymbolSource
from ofdmsync_golden.floating.receiver.transform import Symbol
from ofdmsync_golden.link.convolutional import STANDARD_CODE
from ofdmsync_golden.link.modulation import soft_bits
from ofdmsync_golden.standards.wifi.bits import descramble
from ofdmsync_golden.standards.wifi.headers import Header, read_ht_signal, read_signal
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_DATA_START,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    Format,
    Mode,
    coded_length,
    pilot_row,
)

_MOST_FLIPS = 6
"""A symbol repeats the one before if no more of its 48 signs differ."""


class DecodedPacket:
    """Reads a burst as far as its headers lead. Until it is known to be whole, it counts as cut."""

    def __init__(self, burst: SymbolSource) -> None:
        self._burst = burst
        self.status, self.header, self.psdu, self.scrambler = Status.SHORT, Header(), b"", 0
        self.symbols: list[Equalised] = []
        """Those of the headers too."""
        with suppress(BurstCutError):
            self.status = self._legacy_headers() or self._data()
        if self.status == Status.BAD_HEADER:
            self.header = Header()

    @property
    def data_symbols(self) -> list[Equalised]:
        return self.symbols[HT_DATA_START if self.header.format == Format.HT else 1 :]

    def _legacy_headers(self) -> Status | None:
        """SIGNAL and the marks of later formats. Gives a status if no data can follow."""
        signal = self._header_symbol()
        if _is_rotated(signal):
            return self._ht_headers(Format.GREENFIELD)
        header = read_signal(decode([signal], HEADER_MODE))
        if header is None:
            return Status.BAD_HEADER
        self.header = header
        if header.mode != HEADER_MODE:
            return None
        # Every later format poses as a legacy packet of the lowest rate.
        first = self._header_symbol()
        if _is_rotated(first):
            return self._ht_headers(Format.HT)
        if np.count_nonzero(first.values.real * signal.values.real < 0) <= _MOST_FLIPS:
            self.header = replace(header, format=Format.HE)
        elif _is_rotated(self._header_symbol()):
            self.header = replace(header, format=Format.VHT)
        return None if self.header.format == Format.LEGACY else Status.UNSUPPORTED

    def _ht_headers(self, format: Format) -> Status | None:
        """HT-SIG, of which the first symbol has been read, and the HT training."""
        self.header = replace(self.header, format=format)
        self._header_symbol()
        upright = [Equalised(-1j * values, weights) for values, weights in self.symbols[-2:]]
        found = read_ht_signal(decode(upright, HEADER_MODE))
        if found is None:
            return Status.BAD_HEADER
        header, is_supported = found
        self.header = replace(header, format=format)
        if format != Format.HT or not is_supported:
            return Status.UNSUPPORTED
        self._burst.skip(LONG_GUARD)  # HT-STF
        self._burst.train(_on_bins(CARRIERS[1], LONG_TRAINING[1]), LONG_GUARD)
        return None

    def _data(self) -> Status:
        mode, length = self.header.mode, self.header.length
        guard = SHORT_GUARD if self.header.short_guard else LONG_GUARD
        with suppress(BurstCutError):
            for _ in range(mode.symbols(length) - len(self.data_symbols)):
                bins = _layout(pilot_row(len(self.symbols), mode.ht), mode.ht)
                self.symbols.append(self._burst.demodulate(Symbol(*bins, guard, mode.modulation)))
        if symbols := self.data_symbols:
            self.psdu, self.scrambler = descramble(decode(symbols, mode, coded_length(length)))
        return Status.OK if len(symbols) == mode.symbols(length) else Status.SHORT

    def _header_symbol(self) -> Equalised:
        """Its BPSK may lie on either axis, so nothing is decided."""
        bins = _layout(pilot_row(len(self.symbols)), False)
        self.symbols.append(self._burst.demodulate(Symbol(*bins, LONG_GUARD, None)))
        return self.symbols[-1]


def decode(symbols: list[Equalised], mode: Mode, steps: int | None = None) -> Ints:
    """The bits before the tail, of a codeword that ends after `steps` or with the symbols."""
    soft = np.array([soft_bits(mode.modulation, x) * weights[:, None] for x, weights in symbols])
    # A punctured bit has the place -1, where a zero is added.
    in_order = np.pad(soft.reshape(len(symbols), -1), [(0, 0), (0, 1)])[:, mode.places]
    return likeliest(in_order.reshape(-1, 2)[:steps], STANDARD_CODE)


def _is_rotated(symbol: Equalised) -> bool:
    """Whether its BPSK lies on the Q axis."""
    return bool(symbol.weights @ (symbol.values**2).real < 0)


@cache
def _layout(row: int, ht: bool) -> tuple[Complex, Flags]:
    """A symbol's pilots and data carriers, over the FFT's bins."""
    return _on_bins(PILOT_CARRIERS, PILOT_ROWS[row]), _on_bins(DATA_CARRIERS[ht], 1) != 0


def _on_bins(carriers: tuple[int, ...], values: ArrayLike) -> Complex:
    bins = np.zeros(LINK.fft_size, complex)
    bins[list(carriers)] = values
    return bins
