"""The frame controller and the decoder of 802.11, for the textbook receivers and the ideal one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.kernels.viterbi import likeliest
from ofdmsync_golden.floating.receiver.equalise import Equalised
from ofdmsync_golden.floating.receiver.framer import BurstCutError
from ofdmsync_golden.floating.receiver.textbook import SymbolSource, until_cut
from ofdmsync_golden.floating.receiver.transform import Symbol
from ofdmsync_golden.link.convolutional import STANDARD_CODE
from ofdmsync_golden.link.modulation import soft_bits
from ofdmsync_golden.standards.wifi.bits import descramble
from ofdmsync_golden.standards.wifi.headers import (
    Header,
    read_ht_signal,
    read_signal,
    read_vht_signal,
)
from ofdmsync_golden.standards.wifi.phy import (
    BASIC_FORMATS,
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_DATA_START,
    HT_SHIFTS,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    TRAINING_SIGNS,
    Format,
    Formats,
    Mode,
    pilot_row,
)

_MOST_FLIPS = 6
"""A symbol repeats the one before if no more of its 48 signs differ."""


class DecodedPacket:
    """Reads a burst as far as its headers lead. Until it is known to be whole, it counts as cut."""

    def __init__(self, burst: SymbolSource, formats: Formats = BASIC_FORMATS) -> None:
        self._burst, self._formats = burst, formats
        self.status, self.header, self.psdu, self.scrambler = Status.SHORT, Header(), b"", 0
        self.symbols: list[Equalised] = []
        """Those of the headers too."""
        with suppress(BurstCutError):
            self.status = self._legacy_headers() or self._data()
        if self.status == Status.BAD_HEADER:
            self.header = Header()

    @property
    def data_symbols(self) -> list[Equalised]:
        return self.symbols[1 if self.header.format == Format.LEGACY else HT_DATA_START :]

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
            if self._formats.vht:
                bits = self._later_header(1, 1j)
                return self._later_training(read_vht_signal(bits, header.length, self._formats))
        return None if self.header.format == Format.LEGACY else Status.UNSUPPORTED

    def _ht_headers(self, format: Format) -> Status | None:
        """HT-SIG, of which the first symbol has been read, and the HT training."""
        self.header = replace(self.header, format=format)
        self._header_symbol()
        found = read_ht_signal(self._later_header(1j, 1j), self._formats)
        if found and format != Format.HT:
            found = replace(found[0], format=format), False
        return self._later_training(found)

    def _later_header(self, *axes: complex) -> Ints:
        """The bits of the latest two symbols, whose BPSK lies along those axes."""
        turned = zip(self.symbols[-2:], axes, strict=True)
        return decode([Equalised(x / axis, weights) for (x, weights), axis in turned], HEADER_MODE)

    def _later_training(self, found: tuple[Header, bool] | None) -> Status | None:
        """What lies between HT-SIG or VHT-SIG-A and the data."""
        if found is None:
            return Status.BAD_HEADER
        self.header, is_supported = found
        if not is_supported:
            return Status.UNSUPPORTED
        mode = self.header.mode
        self._burst.skip(LONG_GUARD)  # the short training field
        self._burst.train(_long_training(mode), LONG_GUARD, HT_SHIFTS[: mode.space_time_streams])
        if mode.vht:
            self._burst.skip(LONG_GUARD)  # VHT-SIG-B tells a single user nothing new
        return None

    def _data(self) -> Status:
        mode, length = self.header.mode, self.header.length
        guard = SHORT_GUARD if self.header.short_guard else LONG_GUARD
        frame = (
            Symbol(_on_bins(PILOT_CARRIERS, mode.pilots(n)), _DATA[mode.ht], guard, mode.modulation)
            for n in range(len(self.data_symbols), mode.symbols(length))
        )
        self.symbols += until_cut(self._burst, frame, mode.stbc)
        if symbols := self.data_symbols:
            self.psdu, self.scrambler = descramble(decode(symbols, mode, mode.steps(length)))
        return Status.OK if len(symbols) == mode.symbols(length) else Status.SHORT

    def _header_symbol(self) -> Equalised:
        """Its BPSK may lie on either axis, so nothing is decided."""
        pilots = _on_bins(PILOT_CARRIERS, PILOT_ROWS[pilot_row(len(self.symbols))])
        self.symbols += self._burst.demodulate(Symbol(pilots, _DATA[0], LONG_GUARD, None))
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


def _long_training(mode: Mode) -> Complex:
    """As [symbol, space-time stream, FFT bin]."""
    count = mode.space_time_streams
    signs = np.transpose(TRAINING_SIGNS)[:count, :count, None].repeat(LINK.fft_size, axis=-1)
    if mode.vht:
        signs[..., PILOT_CARRIERS] = signs[:, :1, PILOT_CARRIERS]
    return signs * _on_bins(CARRIERS[1], LONG_TRAINING[1])


def _on_bins(carriers: tuple[int, ...], values: ArrayLike) -> Complex:
    bins = np.zeros((*np.shape(values)[:-1], LINK.fft_size), complex)
    bins[..., carriers] = values
    return bins


_DATA = [_on_bins(carriers, 1) != 0 for carriers in DATA_CARRIERS]
"""The bins that hold data, in a legacy symbol and in a later one."""
