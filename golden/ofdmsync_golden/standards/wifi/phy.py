"""IEEE 802.11 at 20 MHz with one stream: clause 17 (legacy) and clause 19 (HT-mixed).

Bits are listed in the order in which they are sent. A pair of values is (legacy, HT).
"""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import crc, pack, scrambler_period
from ofdmsync_golden.link.convolutional import STANDARD_CODE, kept
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.link import wifi_link

LINK = Link.from_dict(wifi_link() | {"name": "wifi"})
LONG_GUARD, SHORT_GUARD = 16, 8
LONG_TRAINING_START = 192
"""Samples from the start of a packet to its first whole long training symbol."""

PILOT_CARRIERS = LINK.pilot_carriers
CARRIERS = LINK.carriers, (-28, -27, *LINK.carriers, 27, 28)
DATA_CARRIERS = tuple(tuple(k for k in used if k not in PILOT_CARRIERS) for used in CARRIERS)
_LONG = tuple(int(value.real) for value in LINK.preamble[1].spectrum(64)[0, list(LINK.carriers)])
LONG_TRAINING = _LONG, (1, 1, *_LONG, -1, -1)
"""L-LTF and HT-LTF, on `CARRIERS`."""

PILOT_ROWS = tuple(
    tuple(sign * (1, 1, 1, -1)[(pilot + rotation) % 4] for pilot in range(4))
    for rotation in range(4)
    for sign in (1, -1)
)
"""Every row of values that `PILOT_CARRIERS` can hold; `pilot_row` picks one."""
HT_DATA_START = 3
"""SIGNAL and HT-SIG take the pilot polarities before this one."""
LEGACY_SHIFTS = (0,), (0, -4), (0, -2, -4), (0, -1, -2, -3)
"""The cyclic delay of each antenna in samples, for 1 to 4 of them, up to the end of HT-SIG."""
HT_SHIFTS = 0, -8, -4, -12
"""And from there on."""

MEMORY = STANDARD_CODE.memory
SERVICE_BITS = 16
SCRAMBLER_TAPS = 4, 7
SCRAMBLER_PERIOD = 127
LONGEST_PSDU = 4095, 65535

_RATE_BITS = "1101", "1111", "0101", "0111", "1001", "1011", "0001", "0011"
RATE_CODES = tuple(int(bits[::-1], 2) for bits in _RATE_BITS)
"""The RATE field of each legacy mode."""
SIGNAL_FIELDS = {"rate": 4, "reserved": 1, "length": 12, "parity": 1, "tail": 6}
HT_SIGNAL_FIELDS = {
    "mcs": 7,
    "wide": 1,
    "length": 16,
    "smoothing": 1,
    "not_sounding": 1,
    "reserved": 1,
    "aggregate": 1,
    "stbc": 2,
    "ldpc": 1,
    "short_guard": 1,
    "extension_streams": 2,
    "crc": 8,
    "tail": 6,
}
"""Widths of the header fields, each of which is sent lowest bit first."""
HT_SIGNAL_DEFAULTS = {"smoothing": 1, "not_sounding": 1, "reserved": 1}
HT_UNSUPPORTED_FIELDS = "wide", "stbc", "ldpc", "extension_streams"
HT_SIGNAL_CRC_AT = 34


class Format(IntEnum):
    """The codes are part of the exported ports. Only the first two are decoded."""

    LEGACY = 0
    HT = 1
    GREENFIELD = 2
    VHT = 3
    HE = 4


@dataclass(frozen=True)
class Mode:
    """A legacy rate or an HT MCS."""

    ht: bool
    mcs: int
    """For legacy packets, 0 to 7 stand for 6 to 54 Mb/s."""
    modulation: Modulation
    code_rate: str

    @property
    def carriers(self) -> int:
        return len(DATA_CARRIERS[self.ht])

    @cached_property
    def carrier_bits(self) -> int:
        return bits_per_symbol(self.modulation)

    @property
    def coded_bits(self) -> int:
        return self.carriers * self.carrier_bits

    @cached_property
    def data_bits(self) -> int:
        """In one symbol."""
        return int(self.coded_bits * Fraction(self.code_rate))

    def rate_mbps(self, short_guard: bool = False) -> float:
        """In a 20 MHz channel, to the tenth by which the rate is known."""
        return round(20 * self.data_bits / (64 + (SHORT_GUARD if short_guard else LONG_GUARD)), 1)

    def symbols(self, length: int) -> int:
        """Data symbols of a PSDU of `length` bytes."""
        return -(-coded_length(length) // self.data_bits)

    @cached_property
    def interleaving(self) -> Ints:
        """The place of each code bit that a symbol sends.

        Carrier n holds the `carrier_bits` places from n * carrier_bits on.
        """
        columns, size = 13 if self.ht else 16, self.coded_bits
        axis_bits = max(self.carrier_bits // 2, 1)
        row, column = np.divmod(np.arange(size), columns)
        spread = size // columns * column + row
        return spread - spread % axis_bits + (spread - column) % axis_bits

    @cached_property
    def places(self) -> Ints:
        """Puncturing and interleaving as [data bit, generator], with -1 for a bit not sent."""
        places = np.full((self.data_bits, 2), -1)
        places[kept(self.code_rate, self.data_bits)] = self.interleaving
        return places


_LEGACY: tuple[tuple[Modulation, str], ...] = (
    ("bpsk", "1/2"),
    ("bpsk", "3/4"),
    ("qpsk", "1/2"),
    ("qpsk", "3/4"),
    ("16qam", "1/2"),
    ("16qam", "3/4"),
    ("64qam", "2/3"),
    ("64qam", "3/4"),
)
_HT: tuple[tuple[Modulation, str], ...] = (_LEGACY[0], *_LEGACY[2:], ("64qam", "5/6"))
LEGACY_MODES = tuple(Mode(False, mcs, *kind) for mcs, kind in enumerate(_LEGACY))
HT_MODES = tuple(Mode(True, mcs, *kind) for mcs, kind in enumerate(_HT))
MODES = LEGACY_MODES + HT_MODES
HEADER_MODE = LEGACY_MODES[0]
SENT_MODES = (*((mode, False) for mode in MODES), *((mode, True) for mode in HT_MODES))
"""Each mode with each guard that it may have; true is the short one."""
MODE_NAMES = tuple(
    f"mcs{mode.mcs}{'-short' * short}" if mode.ht else f"{mode.rate_mbps():g}"
    for mode, short in SENT_MODES
)


def mode_code(name: str) -> int:
    """The index into `SENT_MODES`."""
    typed = str(name).lower().replace(" ", "").replace("_", "-")
    require(
        typed in MODE_NAMES,
        f"802.11 has no mode {name!r:.60}: give a rate of {', '.join(MODE_NAMES[:8])}, or mcs0 to "
        "mcs7, with -short for the short guard",
    )
    return MODE_NAMES.index(typed)


def coded_length(length: int) -> int:
    """Data bits up to the end of the tail, which leaves the encoder at zero."""
    return SERVICE_BITS + 8 * length + MEMORY


def scrambler_sequence(seed: int) -> Ints:
    """One period of the bits that follow the state `seed`, whose lowest bit is the newest."""
    return scrambler_period(SCRAMBLER_TAPS, seed)


def crc8(bits: Ints) -> int:
    """The check of HT-SIG and of a delimiter, as a field that is sent lowest bit first."""
    return int(f"{crc(bits, 8, 0x07) ^ 0xFF:08b}"[::-1], 2)


def ht_signal_crc(fields: int) -> int:
    """Of the bits before it, as one number."""
    return crc8(pack({"fields": HT_SIGNAL_CRC_AT}, {"fields": fields}))


def pilot_row(symbol: int, ht_data: bool = False) -> int:
    """The index into `PILOT_ROWS`. SIGNAL is symbol 0, and HT training symbols are not counted."""
    rotation = (symbol - HT_DATA_START) % 4 if ht_data else 0
    return 2 * rotation + int(scrambler_sequence(0x7F)[symbol % SCRAMBLER_PERIOD])
