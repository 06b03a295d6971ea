"""The packets of a pcap or pcapng file, without radiotap headers and 802.11 checksums."""

import struct
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.bits import FCS_BYTES, fcs_ok
from ofdmsync_golden.parameters import require

LINKTYPE_802_11, LINKTYPE_RADIOTAP, LINKTYPE_USER = 105, 127, 147
HAS_FCS, BAD_FCS = 0x10, 0x40
"""Among radiotap's flags."""

_ORDERS = {
    struct.pack(f"{order}I", magic): order for magic in (0xA1B2C3D4, 0xA1B23C4D) for order in "<>"
}
_SECTION = b"\n\r\r\n"
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6


class _Record(NamedTuple):
    link_type: int
    data: bytes
    length: int
    """On the wire."""


def is_pcap(name: str, data: bytes) -> bool:
    return data[:4] in (*_ORDERS, _SECTION) or PurePath(name).suffix.lower() in (".pcap", ".pcapng")


def read_pcap(name: str, data: bytes) -> tuple[list[bytes], tuple[str, ...]]:
    """The packets, and a warning if some are left out since they were received with errors."""
    require(
        data[:4] in (*_ORDERS, _SECTION),
        f"{name} is no pcap file: save it as one, or give --size to send its bytes",
    )
    try:
        records = list(_classic(data) if data[:4] in _ORDERS else _blocks(data))
        for number, record in enumerate(records, 1):
            require(
                len(record.data) >= record.length,
                f"{name} has {len(record.data)} of the {record.length} bytes of packet {number}: "
                "copy the file again, or capture whole packets",
            )
        frames = list(map(_payload, records))
    except (struct.error, IndexError):
        raise InputError(f"{name} is damaged or truncated: copy it again") from None
    bad = frames.count(None)
    warnings = (f"{bad} frame(s) of {name} have a bad FCS, and are not sent",) * (bad > 0)
    return [frame for frame in frames if frame is not None], warnings


def _classic(data: bytes) -> Iterator[_Record]:
    order, at = _ORDERS[data[:4]], 24
    (link_type,) = struct.unpack_from(f"{order}I", data, 20)
    while at < len(data):
        stored, length = struct.unpack_from(f"{order}II", data, at + 8)
        yield _Record(link_type & 0xFFFF, data[at + 16 : at + 16 + stored], length)
        at += 16 + stored


def _blocks(data: bytes) -> Iterator[_Record]:
    at, order, link_types = 0, "<", list[int]()
    while at < len(data):
        if data[at : at + 4] == _SECTION:
            order, link_types = "<" if data[at + 8] == 0x4D else ">", []
        kind, size = struct.unpack_from(f"{order}II", data, at)
        (body,) = struct.unpack_from(f"{size - 12}s4x", data, at + 8)
        if kind == _INTERFACE:
            link_types += struct.unpack_from(f"{order}H", body)
        elif kind == _SIMPLE_PACKET:
            (length,) = struct.unpack_from(f"{order}I", body)
            yield _Record(link_types[0], body[4:][:length], length)
        elif kind == _ENHANCED_PACKET:
            interface, stored, length = struct.unpack_from(f"{order}I8xII", body)
            yield _Record(link_types[interface], body[20:][:stored], length)
        at += size


def _payload(record: _Record) -> bytes | None:
    """None if radiotap marks it as bad."""
    frame, flags = record.data, 0
    if record.link_type == LINKTYPE_RADIOTAP:
        frame, flags = frame[struct.unpack_from("<2xH", frame)[0] :], _radiotap_flags(frame)
    elif record.link_type != LINKTYPE_802_11:
        return frame
    if flags & BAD_FCS:
        return None
    return frame[:-FCS_BYTES] if flags & HAS_FCS or fcs_ok(frame) else frame


def _radiotap_flags(header: bytes) -> int:
    """They follow the bitmaps of the fields that are present, and a time of 8 bytes if that is."""
    at = 8
    while header[at - 1] & 0x80:
        at += 4
    if header[4] & 1:
        at += -at % 8 + 8
    return header[at] if header[4] & 2 else 0
