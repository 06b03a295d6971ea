"""The two packet formats, ours and GNU Radio's: their headers, scramblers and interleavers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from math import gcd
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import FCS_BYTES, crc, number_of, pack, unpack
from ofdmsync_golden.link.frame import Mode

FIELD_BITS = 24
"""Of a header, before its check."""
SCRAMBLER_TAPS = 2, 6, 7, 8, 10, 15
"""With only two taps, the sequence has lopsided stretches, which turn zeros into high peaks."""

_STRIDE_SHARE = 0.382
"""The golden section, whose multiples are the slowest to come near a whole number."""


class Header(NamedTuple):
    length: int
    """Bytes of the payload, without its CRC-32."""
    mode: int = 0
    """An index into the frame's modes."""
    number: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class PacketFormat:
    """A packet is the preamble and two codewords, the header and the payload with its CRC-32.

    Each codeword starts on a new symbol.
    """

    fields: Mapping[str, int]
    """The header's widths, with `check` last."""
    check: Callable[[int], int]
    """From the other fields, as one number."""
    length_offset: int
    """What the field `length` counts beyond the payload."""
    header_mode: Mode
    header_seed: int
    payload_seed: int
    """Unless it is 0, the packet's number fills its low bits."""
    is_interleaved: bool
    is_padded: bool
    """Otherwise the carriers after the payload are empty."""
    amplitude: float
    """Of the payload's constellation."""

    @property
    def header_bytes(self) -> int:
        return sum(self.fields.values()) // 8

    @property
    def longest(self) -> int:
        return 2 ** self.fields["length"] - 1 - self.length_offset

    @property
    def numbers(self) -> int:
        """Packets are counted modulo this."""
        return int(2 ** self.fields["number"])

    def seed(self, header: Header) -> int:
        return self.payload_seed and self.payload_seed | header.number

    def header_bits(self, header: Header) -> Ints:
        values = header._replace(length=header.length + self.length_offset)._asdict()
        fields = {name: values[name] for name in values.keys() & self.fields.keys()}
        check = self.check(number_of(pack(self.fields, fields)))
        return pack(self.fields, fields | {"check": check})

    def read_header(self, bits: Ints, modes: int) -> Header | None:
        """None if its check fails, or if it names no payload or none of so many `modes`."""
        fields = unpack(self.fields, bits)
        is_intact = fields.pop("check") == self.check(number_of(bits[:FIELD_BITS]))
        header = Header(**fields | {"length": fields["length"] - self.length_offset})
        return header if is_intact and header.length > 0 and header.mode < modes else None

    def places(self, carriers: int, bits: int) -> Ints:
        """The place of each of a symbol's code bits. Carrier n holds `bits` from n * bits on."""
        return _strided(carriers, bits) if self.is_interleaved else np.arange(carriers * bits)


def stride(carriers: int) -> int:
    """Carriers from one code bit to the next: the first from the golden section that visits all."""
    return next(
        n for n in range(int(_STRIDE_SHARE * carriers), carriers + 1) if gcd(n, carriers) == 1
    )


@cache
def _strided(carriers: int, bits: int) -> Ints:
    lap, step = np.divmod(np.arange(carriers * bits), carriers)
    return step * stride(carriers) % carriers * bits + (lap + step) % bits


def _crc16(fields: int) -> int:
    return crc(fields >> np.arange(FIELD_BITS) & 1, 16, 0x1021)


def _gnuradio_crc8(fields: int) -> int:
    """Over the length and then the number, each as two bytes with the low one first."""
    words = np.array([fields & 0xFFF, fields >> 12], "<u2")
    return crc(np.unpackbits(words.view(np.uint8)), 8, 0x07)


FORMATS = {
    "ofdmsync": PacketFormat(
        fields={"length": 12, "mode": 5, "number": 7, "check": 16},
        check=_crc16,
        length_offset=0,
        header_mode=Mode("bpsk", "1/2"),
        header_seed=0x2D5B,
        payload_seed=0x5B80,
        is_interleaved=True,
        is_padded=True,
        amplitude=1,
    ),
    "gnuradio": PacketFormat(
        fields={"length": 12, "number": 12, "check": 8},
        check=_gnuradio_crc8,
        length_offset=FCS_BYTES,
        header_mode=Mode("bpsk"),
        header_seed=0,
        payload_seed=0,
        is_interleaved=False,
        is_padded=False,
        amplitude=2,
    ),
}
