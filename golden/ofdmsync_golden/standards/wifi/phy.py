"""IEEE 802.11 at 20 MHz with up to two streams: clauses 17 (legacy), 19 (HT-mixed) and 21 (VHT).

Bits are listed in the order in which they are sent. A pair of values is (legacy, HT), and VHT is
as HT unless it is named.
"""

from dataclasses import dataclass, replace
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
_HT_PILOTS_OF_TWO = (1, 1, -1, -1), (1, -1, -1, 1)
HT_DATA_START = 3
"""SIGNAL and HT-SIG, or VHT-SIG-A, take the pilot polarities before this one."""
TRAINING_SIGNS = (1, -1), (1, 1)
"""The matrix P, as [space-time stream, long training symbol]. VHT's pilots follow its first row."""
LEGACY_SHIFTS = (0,), (0, -4), (0, -2, -4), (0, -1, -2, -3)
"""The cyclic delay of each antenna in samples, for 1 to 4 of them, up to the end of HT-SIG."""
HT_SHIFTS = 0, -8, -4, -12
"""And from there on."""

MEMORY = STANDARD_CODE.memory
SERVICE_BITS = 16
SCRAMBLER_TAPS = 4, 7
SCRAMBLER_PERIOD = 127
LONGEST_PSDU = 4095, 65535
"""In VHT, the duration that L-SIG can state is the limit: see `Mode.longest`."""
TICKS_PER_BYTE, SYMBOL_TICKS = 10, (30, 27)
"""The time that a byte of L-SIG's length stands for; that of a symbol with each guard."""
UNCOUNTED_SYMBOLS = 2
"""That length leaves out SIGNAL, and one symbol for SERVICE and the tail."""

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
VHT_SIGNAL_A_FIELDS = {
    "width": 2,
    "reserved": 1,
    "stbc": 1,
    "group": 6,
    "more_streams": 3,  # space-time streams, less one
    "partial_aid": 9,
    "no_power_save": 1,
    "reserved_2": 1,
    "short_guard": 1,
    "one_symbol_less": 1,  # than the short-guard symbols that fit into L-SIG's duration
    "ldpc": 1,
    "ldpc_extra_symbol": 1,
    "mcs": 4,
    "beamformed": 1,
    "reserved_3": 1,
    "crc": 8,
    "tail": 6,
}
"""As for a single user."""
VHT_SIGNAL_A_DEFAULTS = {"reserved": 1, "reserved_2": 1, "reserved_3": 1}
VHT_SIGNAL_B_FIELDS = {"words": 17, "reserved": 3, "tail": 6}
SINGLE_USER_GROUPS = 0, 63
HT_SIGNAL_CRC_AT = 34
"""Also in VHT-SIG-A."""
_ROTATION = 22
"""Carriers by which the second stream's interleaver is turned."""


class Format(IntEnum):
    """The codes are part of the exported ports. Greenfield and HE are never decoded."""

    LEGACY = 0
    HT = 1
    GREENFIELD = 2
    VHT = 3
    HE = 4


@dataclass(frozen=True)
class Mode:
    """A legacy rate, or an HT or VHT MCS with its streams."""

    ht: bool
    """It has the carriers of HT, as VHT does too."""
    mcs: int
    """For legacy packets, 0 to 7 stand for 6 to 54 Mb/s."""
    modulation: Modulation
    code_rate: str
    streams: int = 1
    """Spatial streams, each with data of its own."""
    stbc: bool = False
    """The one stream is sent as two space-time streams, in Alamouti pairs of symbols."""
    vht: bool = False

    @property
    def format(self) -> Format:
        return Format.VHT if self.vht else Format(self.ht)

    @property
    def space_time_streams(self) -> int:
        """As many long training symbols follow HT-STF."""
        return self.streams + self.stbc

    @property
    def header_symbols(self) -> int:
        """Between the legacy preamble and the data: the headers and the later training fields."""
        return HT_DATA_START + 1 + self.space_time_streams + self.vht if self.ht else 1

    @property
    def carriers(self) -> int:
        """With data, in one stream."""
        return len(DATA_CARRIERS[self.ht])

    @cached_property
    def carrier_bits(self) -> int:
        return bits_per_symbol(self.modulation)

    @property
    def coded_bits(self) -> int:
        return self.streams * self.carriers * self.carrier_bits

    @cached_property
    def data_bits(self) -> int:
        """In one symbol."""
        return int(self.coded_bits * Fraction(self.code_rate))

    def rate_mbps(self, short_guard: bool = False) -> float:
        """In a 20 MHz channel, to the tenth by which the rate is known."""
        return round(20 * self.data_bits / (64 + (SHORT_GUARD if short_guard else LONG_GUARD)), 1)

    def name(self, short_guard: bool = False) -> str:
        """Such as 54, mcs7-short, mcs3-stbc, vht-mcs8 or vht-mcs8-2ss."""
        if not self.ht:
            return f"{self.rate_mbps():g}"
        streams = f"-{self.streams}ss" * (self.vht and self.streams > 1) + "-stbc" * self.stbc
        return f"{'vht-' * self.vht}mcs{self.mcs}{streams}{'-short' * short_guard}"

    def symbols(self, length: int) -> int:
        """Data symbols of a PSDU of `length` bytes."""
        group = 1 + self.stbc
        return group * -(-coded_length(length) // (group * self.data_bits))

    def capacity(self, symbols: int) -> int:
        """The bytes that so many data symbols hold. A VHT PSDU has them all."""
        return (symbols * self.data_bits - coded_length(0)) // 8

    def steps(self, length: int) -> int:
        """Data bits up to the end of the tail, which in VHT follows the padding."""
        return self.symbols(length) * self.data_bits if self.vht else coded_length(length)

    def symbols_within(self, legacy_length: int, short_guard: bool) -> int:
        """The data symbols that fit into the time that L-SIG states."""
        headers = SYMBOL_TICKS[0] * (self.header_symbols - UNCOUNTED_SYMBOLS)
        return (TICKS_PER_BYTE * legacy_length - headers) // SYMBOL_TICKS[short_guard]

    def longest(self, short_guard: bool = False) -> int:
        """Bytes of a PSDU."""
        if not self.vht:
            return LONGEST_PSDU[self.ht]
        symbols = self.symbols_within(LONGEST_PSDU[0], short_guard)
        return self.capacity(symbols - symbols % (1 + self.stbc))

    def polarity(self, symbol: int) -> int:
        """The sign of the pilots of a data symbol, counted from 0."""
        return PILOT_ROWS[pilot_row((HT_DATA_START + self.vht if self.ht else 1) + symbol)][0]

    def pilots(self, symbol: int) -> Ints:
        """Of a data symbol, as [space-time stream, `PILOT_CARRIERS`]."""
        count = self.space_time_streams
        patterns = _HT_PILOTS_OF_TWO if count == 2 and not self.vht else PILOT_ROWS[:1] * count
        return self.polarity(symbol) * np.roll(patterns, -symbol * self.ht, axis=1)

    @cached_property
    def interleaving(self) -> Ints:
        """The place of each code bit that a symbol sends.

        Carrier n holds the `carrier_bits` places from n * carrier_bits on, and the second stream's
        carriers are numbered on from the first's.
        """
        columns, size = 13 if self.ht else 16, self.carriers * self.carrier_bits
        axis_bits = max(self.carrier_bits // 2, 1)
        # The stream parser deals out the bits of one axis at a time.
        dealt, bit = np.divmod(np.arange(self.coded_bits), axis_bits)
        turn, stream = np.divmod(dealt, self.streams)
        row, column = np.divmod(turn * axis_bits + bit, columns)
        spread = size // columns * column + row
        place = spread - spread % axis_bits + (spread - column) % axis_bits
        return stream * size + (place - stream * _ROTATION * self.carrier_bits) % size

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
"""Those of one antenna in 802.11a/g/n."""
HT_TWO_STREAM_MODES = tuple(replace(mode, mcs=mode.mcs + 8, streams=2) for mode in HT_MODES)
VHT_MODES = tuple(
    Mode(True, mcs, *kind, vht=True) for mcs, kind in enumerate((*_HT, ("256qam", "3/4")))
)
"""MCS 9 does not exist at 20 MHz with one or two streams."""
VHT_TWO_STREAM_MODES = tuple(replace(mode, streams=2) for mode in VHT_MODES)
STBC_MODES = tuple(replace(mode, stbc=True) for mode in HT_MODES + VHT_MODES)
ALL_MODES = MODES + HT_TWO_STREAM_MODES + VHT_MODES + VHT_TWO_STREAM_MODES + STBC_MODES
_BY_HEADER = {(mode.format, mode.mcs, mode.streams, int(mode.stbc)): mode for mode in ALL_MODES}
HEADER_MODE = LEGACY_MODES[0]
SENT_MODES = (*((mode, False) for mode in MODES), *((mode, True) for mode in HT_MODES))
"""Each of `MODES` with each guard that it may have; true is the short one."""
MODE_NAMES = tuple(mode.name(short) for mode, short in SENT_MODES)


@dataclass(frozen=True)
class Formats:
    """What a receiver decodes besides `MODES`."""

    stbc: bool = False
    vht: bool = False
    streams: int = 1

    def __contains__(self, mode: Mode | None) -> bool:
        if mode is None:
            return False
        return mode.stbc <= self.stbc and mode.vht <= self.vht and mode.streams <= self.streams

    @property
    def modes(self) -> tuple[Mode, ...]:
        return tuple(mode for mode in ALL_MODES if mode in self)


BASIC_FORMATS, EVERY_FORMAT = Formats(), Formats(stbc=True, vht=True, streams=2)


def find_mode(format: Format, mcs: int, streams: int = 1, stbc: int = 0) -> Mode | None:
    """The one of `ALL_MODES`, if there is one. An HT MCS must agree with `streams`."""
    return _BY_HEADER.get((format, mcs, streams, stbc))


def ht_streams(mcs: int) -> int:
    """From MCS 33 on, the streams differ in modulation."""
    return mcs // 8 + 1 if mcs < 32 else 1 + sum(mcs >= first for first in (33, 39, 53))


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
    """The check of HT-SIG, VHT-SIG and a delimiter, as a field that is sent lowest bit first."""
    return int(f"{crc(bits, 8, 0x07) ^ 0xFF:08b}"[::-1], 2)


def ht_signal_crc(fields: int) -> int:
    """Of the bits before it, as one number."""
    return crc8(pack({"fields": HT_SIGNAL_CRC_AT}, {"fields": fields}))


def pilot_row(symbol: int, ht_data: bool = False) -> int:
    """The index into `PILOT_ROWS`. SIGNAL is symbol 0, and HT training symbols are not counted."""
    rotation = (symbol - HT_DATA_START) % 4 if ht_data else 0
    return 2 * rotation + int(scrambler_sequence(0x7F)[symbol % SCRAMBLER_PERIOD])
