"""802.11 frames as a pcap file with radiotap headers."""

import struct
from collections.abc import Iterable
from pathlib import Path

from ofdmsync.files import make_folder, open_atomically
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.packets import Frame, ReceivedPacket
from ofdmsync_golden.parameters import require

_MAGIC, _VERSION, _SNAPLEN, _LINKTYPE_RADIOTAP = 0xA1B2C3D4, (2, 4), 1 << 18, 127
_TSFT, _FLAGS, _RATE, _CHANNEL, _MCS, _AMPDU = 0, 1, 2, 3, 19, 20  # radiotap's fields
_HAS_FCS, _BAD_FCS = 0x10, 0x40
_OFDM, _2_GHZ, _5_GHZ = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}  # the flags of half-rate and quarter-rate channels
_MCS_KNOWN, _SHORT_GUARD = 0x1F, 0x04  # known: bandwidth, index, guard, format and code
_LAST_IS_KNOWN, _LAST = 0x04, 0x08


def check_pcap_path(path: Path) -> None:
    """Refuse, before any decoding, a path that is unusable or holds another kind of file."""
    make_folder(path.parent)
    require(not path.is_dir(), f"--pcap is {path}, a folder: give a file's name")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            is_pcap = file.read(4) == struct.pack("<I", _MAGIC)
        require(
            is_pcap or path.suffix.lower() == ".pcap",
            f"--pcap would replace {path}, which is no pcap file: give another name",
        )


def write_pcap(path: Path, packets: Iterable[ReceivedPacket], ddc: Downconverter) -> Path:
    """A record for each frame, timed from the start of the capture's file."""
    channel = _channel(ddc)
    with open_atomically(path) as file:
        file.write(struct.pack("<IHHiIII", _MAGIC, *_VERSION, 0, 0, _SNAPLEN, _LINKTYPE_RADIOTAP))
        for number, packet in enumerate(packets):
            microseconds = round(1e6 * packet.start / ddc.rate)
            for frame in packet.frames:
                fields = _fields(packet, frame, number) | channel | {_TSFT: ("Q", microseconds)}
                record = _radiotap(fields) + bytes.fromhex(frame.mpdu)
                time = divmod(microseconds, 10**6)
                file.write(struct.pack("<IIII", *time, len(record), len(record)) + record)
    return path


def _fields(packet: ReceivedPacket, frame: Frame, number: int) -> dict[int, tuple]:
    """For each bit of radiotap's bitmap, a format of `struct` and its values."""
    fields: dict[int, tuple] = {_FLAGS: ("B", _HAS_FCS | (0 if frame.fcs_ok else _BAD_FCS))}
    if packet.mcs is None:
        fields[_RATE] = ("B", min(round(2 * (packet.rate_mbps or 0)), 255))
    else:
        fields[_MCS] = ("BBB", _MCS_KNOWN, _SHORT_GUARD * packet.short_guard, packet.mcs)
    if packet.subframes:
        last = _LAST * (frame is packet.subframes[-1])
        fields[_AMPDU] = ("IHBB", number % 2**32, _LAST_IS_KNOWN | last, 0, 0)
    return fields


def _channel(ddc: Downconverter) -> dict[int, tuple]:
    mhz = round((ddc.frequency + ddc.centre) / 1e6) if ddc.frequency else 0
    if not 0 < mhz < 2**16:
        return {}
    band = _2_GHZ if mhz < 3000 else _5_GHZ
    return {_CHANNEL: ("HH", mhz, _OFDM | band | _NARROW.get(ddc.link.sample_rate, 0))}


def _radiotap(fields: dict[int, tuple]) -> bytes:
    """Fields come in the order of their bits, each aligned to its first member."""
    body = b""
    for _, (form, *values) in sorted(fields.items()):
        body += bytes(-len(body) % struct.calcsize(form[0])) + struct.pack(f"<{form}", *values)
    return struct.pack("<BBHI", 0, 0, 8 + len(body), sum(1 << bit for bit in fields)) + body
