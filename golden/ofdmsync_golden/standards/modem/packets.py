"""How a link's packets fill its symbols."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link.bits import FCS_BYTES, bits_of, scrambled
from ofdmsync_golden.link.convolutional import STANDARD_CODE, kept
from ofdmsync_golden.link.frame import Frame, Mode
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.modem.formats import FORMATS, SCRAMBLER_TAPS, Header, PacketFormat


class Codeword(NamedTuple):
    """The header or the payload of one packet."""

    mode: Mode
    size: int
    """In bytes, with its check."""
    seed: int
    first: int
    """Its first symbol, counted from the preamble's end."""
    counts: Ints
    """The data carriers of each of its symbols, those of both streams counted."""

    @property
    def end(self) -> int:
        return self.first + len(self.counts)


def steps_of(mode: Mode, size: int) -> int:
    """The bits that the encoder takes for so many bytes, with the tail."""
    return 8 * size + STANDARD_CODE.memory * bool(mode.code_rate)


def code_bits_of(mode: Mode, size: int) -> int:
    return ceil(steps_of(mode, size) / mode.rate)


@dataclass(frozen=True)
class PacketLayout:
    link: Link

    def __post_init__(self) -> None:
        link = self.link
        require(
            link.frame,
            f"{link} does not say how it carries bytes: add a [frame] to the link's file, such as "
            'modes = ["qpsk:1/2"]',
        )
        require(
            link.repetition and link.known_symbol,
            f"{link} has no preamble with a repeated field and a whole symbol, by which a receiver "
            "finds its packets: add them to the link, or choose another link",
        )
        require(link.data_counts.any(), f"{link} has no data carriers: use fewer pilots")

    @property
    def frame(self) -> Frame:
        assert self.link.frame
        return self.link.frame

    @property
    def format(self) -> PacketFormat:
        return FORMATS[self.frame.format]

    @cached_property
    def header(self) -> Codeword:
        format = self.format
        return self._codeword(format.header_mode, format.header_bytes, format.header_seed, 0)

    def payload(self, header: Header) -> Codeword:
        mode, seed = self.frame.modes[header.mode], self.format.seed(header)
        return self._codeword(mode, header.length + FCS_BYTES, seed, self.header.end)

    @cached_property
    def most_symbols(self) -> int:
        """After the preamble."""
        headers = (Header(self.format.longest, mode) for mode in range(len(self.frame.modes)))
        return max(self.payload(header).end for header in headers)

    def bit_rate(self, mode: Mode) -> float:
        """Of the payload's symbols, in bits per second."""
        link = self.link
        symbols = link.sample_rate / (link.fft_size + np.mean(link.prefixes))
        return float(symbols * link.data_values.mean() * mode.carrier_bits * mode.rate)

    def samples(self, symbols: int) -> int:
        """In the preamble and so many symbols."""
        prefixes = np.resize(self.link.prefixes, symbols).sum()
        return int(self.link.preamble_length + symbols * self.link.fft_size + prefixes)

    def places(self, codeword: Codeword) -> Ints:
        """Where each code bit of whole symbols lies, among the bits of their carriers' labels."""
        bits, counts = codeword.mode.carrier_bits, codeword.counts[codeword.counts > 0]
        pairs = zip(counts.tolist(), bits * (np.cumsum(counts) - counts), strict=True)
        return np.concatenate([start + self.format.places(count, bits) for count, start in pairs])

    def labels(self, header: Header, psdu: bytes) -> tuple[Ints, Ints]:
        """Those of the data carriers of the header and of the payload, symbol after symbol."""
        payload = self.payload(header)
        labels = self._labels(payload, bits_of(psdu))
        if not self.format.is_padded:
            labels = labels[: code_bits_of(payload.mode, payload.size) // payload.mode.carrier_bits]
        return self._labels(self.header, self.format.header_bits(header)), labels

    def points(self, header: Header, psdu: bytes) -> Complex:
        """What those carriers hold. `psdu` is the payload with its CRC-32."""
        modes = self.header.mode, self.frame.modes[header.mode]
        parts = zip((1, self.format.amplitude), modes, self.labels(header, psdu), strict=True)
        return np.concatenate([a * constellation(mode.modulation)[x] for a, mode, x in parts])

    def _codeword(self, mode: Mode, size: int, seed: int, first: int) -> Codeword:
        carriers = ceil(code_bits_of(mode, size) / mode.carrier_bits)
        symbols = first + np.arange(self.link.symbols_for(carriers, first))
        return Codeword(mode, size, seed, first, self.link.data_values.take(symbols, mode="wrap"))

    def _labels(self, codeword: Codeword, message: Ints) -> Ints:
        """The scrambler and the encoder run on after the tail, and so pad the final symbol."""
        mode, places = codeword.mode, self.places(codeword)
        bits = np.pad(message, (0, len(places) - len(message)))
        bits = scrambled(bits, SCRAMBLER_TAPS, codeword.seed)
        if mode.code_rate:
            bits[len(message) : steps_of(mode, codeword.size)] = 0
            bits = STANDARD_CODE.encode(bits)[kept(mode.code_rate, len(bits))]
        sent = np.empty(len(places), np.int64)
        sent[places] = bits[: len(places)]
        return sent.reshape(-1, mode.carrier_bits) @ (1 << np.arange(mode.carrier_bits)[::-1])


layout_of = lru_cache(maxsize=16)(PacketLayout)
