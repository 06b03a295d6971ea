"""Received packets as a pcap file: 802.11 frames behind radiotap headers, or a link's payloads."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.packets import Frame, ReceivedPacket
from ofdmsync.pcap_reader import BAD_FCS, HAS_FCS, LINKTYPE_RADIOTAP, LINKTYPE_USER
from ofdmsync.writing.file import check_output, open_atomically, open_in_place
from ofdmsync_golden.floating.receiver.antenna_figures import Antenna
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.frames import ends_in_subframe
from ofdmsync_golden.standards.wifi.phy import HEADER_MODE, LINK, Format, find_mode

_MAGIC, _VERSION, _SNAPLEN = 0xA1B2C3D4, (2, 4), 1 << 18
_TSFT, _FLAGS, _RATE, _CHANNEL, _MCS, _AMPDU, _VHT = 0, 1, 2, 3, 19, 20, 21  # radiotap's fields
_ANTENNA, _DB_SIGNAL, _DB_NOISE, _RX_FLAGS = 11, 12, 13, 14
_ANOTHER_BITMAP = 1 << 29 | 1 << 31  # follows, and numbers radiotap's fields from 0 again
_FULL_SCALE_DB = 128
_OFDM, _2_GHZ, _5_GHZ = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}  # the flags of half-rate and quarter-rate channels
_MCS_KNOWN = 0x7F  # bandwidth, index, guard, format, code, STBC and extension streams
_VHT_KNOWN = 0x1E5  # STBC, guard, beamforming, bandwidth, group and partial AID
_SHORT_GUARD, _MCS_STBC, _VHT_STBC, _BEAMFORMED = 0x04, 0x20, 0x01, 0x20
_LAST_IS_KNOWN, _LAST = 0x04, 0x08

Fields = dict[int, tuple]
"""For each bit of a bitmap of radiotap, a format of `struct` and its values."""


def check_pcap_path(path: Path) -> None:
    """Refuse, before any decoding, a path that is unusable or holds another kind of file."""
    require(not path.is_dir(), f"--pcap is {path}, a folder: give a file's name")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            is_pcap = file.read(4) == struct.pack("<I", _MAGIC)
        require(
            is_pcap or path.suffix.lower() == ".pcap",
            f"--pcap would replace {path}, which is no pcap file: give another name",
        )
    check_output(path)


@contextmanager
def open_pcap(path: Path, ddc: Downconverter) -> Iterator[Callable[[ReceivedPacket], None]]:
    """Yields a function that writes a record for each of a packet's frames, at once.

    A stream cannot be read again, so its records stay in the file whatever happens later.
    """
    numbers, link_type = count(), LINKTYPE_USER if ddc.link.frame else LINKTYPE_RADIOTAP
    with (open_in_place if ddc.capture.is_live else open_atomically)(path) as file:

        def write(packet: ReceivedPacket) -> None:
            time = divmod(round(1e6 * packet.start / ddc.rate), 10**6)
            records = packet.payloads if ddc.link.frame else _records(packet, next(numbers), ddc)
            for record in records:
                file.write(struct.pack("<IIII", *time, len(record), len(record)) + record)
            file.flush()

        file.write(struct.pack("<IHHiIII", _MAGIC, *_VERSION, 0, 0, _SNAPLEN, link_type))
        file.flush()
        yield write


def _records(packet: ReceivedPacket, number: int, ddc: Downconverter) -> Iterator[bytes]:
    """Times count from the capture's start: a record's to the preamble, and TSFT to the data."""
    if not packet.frames:
        return
    symbols = _header_symbols(packet)
    assert LINK.known_symbol
    before_data = LINK.preamble_length + symbols * LINK.symbol_length - LINK.known_symbol.start
    data_start = packet.start_ltf / ddc.rate + before_data / ddc.link.sample_rate
    shared = _channel(packet, ddc) | _rate(packet) | {_TSFT: ("Q", round(1e6 * data_start))}
    antennas = [_antenna(*each) for each in enumerate(packet.antennas or ())]
    for frame in packet.frames:
        header = _radiotap(_frame_fields(packet, frame, number) | shared, *antennas)
        yield header + bytes.fromhex(frame.mpdu)


def _header_symbols(packet: ReceivedPacket) -> int:
    """From the legacy preamble to the data."""
    if packet.mcs is None:
        return HEADER_MODE.header_symbols
    assert packet.format and packet.streams
    mode = find_mode(Format[packet.format.upper()], packet.mcs, packet.streams, bool(packet.stbc))
    assert mode
    return mode.header_symbols


def _rate(packet: ReceivedPacket) -> Fields:
    """Only packets of 20 MHz with the convolutional code have frames, and zeros say both."""
    if packet.mcs is None:
        return {_RATE: ("B", min(round(2 * (packet.rate_mbps or 0)), 255))}
    flags, stbc = _SHORT_GUARD * packet.short_guard, bool(packet.stbc)
    if packet.format == "ht":
        mcs = "BBB", _MCS_KNOWN, flags | _MCS_STBC * stbc, packet.mcs
        return {_RX_FLAGS: ("H", 0), _MCS: mcs}  # scapy misreads an MCS at an odd offset
    assert packet.streams
    flags |= _VHT_STBC * stbc | _BEAMFORMED * bool(packet.beamformed)
    user = packet.mcs << 4 | packet.streams
    return {_VHT: ("HBxB4xBH", _VHT_KNOWN, flags, user, packet.group_id, packet.partial_aid)}


def _antenna(number: int, antenna: Antenna) -> Fields:
    """Radiotap's decibels count from any fixed level, since that at the antenna is not known."""
    noise = antenna.level**2 / (1 + 10 ** (antenna.snr_db / 10))

    def decibels(power: float) -> int:
        return max(round(_FULL_SCALE_DB + 10 * math.log10(power)), 0) if power > 0 else 0

    return {
        _ANTENNA: ("B", number),
        _DB_SIGNAL: ("B", decibels(antenna.level**2 - noise)),
        _DB_NOISE: ("B", decibels(noise)),
    }


def _frame_fields(packet: ReceivedPacket, frame: Frame, number: int) -> Fields:
    fields: Fields = {_FLAGS: ("B", HAS_FCS | (0 if frame.fcs_ok else BAD_FCS))}
    if packet.subframes:
        flags = _LAST_IS_KNOWN
        if frame is packet.subframes[-1]:  # later ones may have been cut off or damaged
            is_last = packet.status == "ok" and ends_in_subframe(bytes.fromhex(packet.psdu))
            flags = _LAST_IS_KNOWN | _LAST if is_last else 0
        fields[_AMPDU] = ("IHBB", number % 2**32, flags, 0, 0)
    return fields


def _channel(packet: ReceivedPacket, ddc: Downconverter) -> Fields:
    mhz = round((ddc.frequency + packet.channel_hz) / 1e6) if ddc.frequency else 0
    if not 0 < mhz < 2**16:
        return {}
    band = _2_GHZ if mhz < 3000 else _5_GHZ
    return {_CHANNEL: ("HH", mhz, _OFDM | band | _NARROW.get(ddc.link.sample_rate, 0))}


def _radiotap(*groups: Fields) -> bytes:
    """A bitmap for each group, then the fields by their bits, each aligned to its first member."""
    bitmaps = [sum(1 << bit for bit in fields) for fields in groups]
    bitmaps[:-1] = [bitmap | _ANOTHER_BITMAP for bitmap in bitmaps[:-1]]
    header = struct.pack(f"<4x{len(bitmaps)}I", *bitmaps)
    for fields in groups:
        for _, (form, *values) in sorted(fields.items()):
            header += bytes(-len(header) % struct.calcsize(form[0]))
            header += struct.pack(f"<{form}", *values)
    return struct.pack("<2xH", len(header)) + header[4:]
