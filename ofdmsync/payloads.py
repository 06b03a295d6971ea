"""Packets' payloads in files: a pcap, lines of hex, or plain bytes."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ofdmsync.captures.recording import check_index
from ofdmsync.files import STANDARD_STREAM, PathLike, decode, read_bytes
from ofdmsync.pcap_reader import is_pcap, read_pcap
from ofdmsync.writing.file import open_atomically, open_in_place
from ofdmsync_golden.parameters import require

PayloadsLike = PathLike | bytes | Iterable[bytes]
USUAL_SIZE = 1500

_HEX = ".hex"
_MOST_BYTES = 256 << 20


class Payloads(NamedTuple):
    packets: list[bytes]
    warnings: tuple[str, ...] = ()


def read_payloads(source: PayloadsLike, size: int | None, longest: int) -> Payloads:
    """With a `size`, any file is cut into pieces. So is one that is neither a pcap nor `.hex`."""
    if size is not None:
        check_index("--size", size, 1)
        require(size <= longest, f"--size is {size}: a packet holds at most {longest} bytes")
    name, found = _read(source, size or 0, min(USUAL_SIZE, longest))
    require(found.packets, f"{name} holds no packet to send: give at least one byte")
    for number, packet in enumerate(found.packets, 1):
        require(
            1 <= len(packet) <= longest,
            f"packet {number} of {name} has {len(packet)} bytes: give 1 to {longest}",
        )
    return found


def _read(source: PayloadsLike, size: int, usual_size: int) -> tuple[str, Payloads]:
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        data = sys.stdin.buffer.read() if name == STANDARD_STREAM else read_bytes(name, _MOST_BYTES)
        if not size and is_pcap(name, data):
            return name, Payloads(*read_pcap(name, data))
        if not size and _is_hex(name):
            return name, Payloads(list(_hex_lines(name, decode(data)[0] if data else "")))
    elif isinstance(source, bytes | bytearray):
        name, data = "payloads", bytes(source)
    else:
        packets = list(source)
        are_bytes = all(isinstance(each, bytes | bytearray) for each in packets)
        require(are_bytes, "payloads holds something other than bytes: give a list of bytes")
        require(not size, "size cuts a file or one run of bytes: leave it out for a list")
        return "payloads", Payloads(list(map(bytes, packets)))
    size = size or usual_size
    return name, Payloads([data[at : at + size] for at in range(0, len(data), size)])


def _hex_lines(name: str, text: str) -> Iterator[bytes]:
    """Spaces, colons or commas may part the bytes, and `#` starts a comment."""
    for number, line in enumerate(text.splitlines(), 1):
        words = re.findall(r'[^\s:,;"]+', line.partition("#")[0].lower())
        groups = [word.removeprefix("0x") for word in words]
        for group in groups:
            require(
                re.fullmatch(r"[0-9a-f]+", group) and len(group) % 2 == 0,
                f"{name}, line {number}, has {group!r:.40}: write each byte as two hex digits, "
                "with one packet on a line",
            )
        if groups:
            yield bytes.fromhex("".join(groups))


@contextmanager
def open_payloads(path: PathLike, is_live: bool) -> Iterator[Callable[[Iterable[bytes]], None]]:
    """Yields a function that adds payloads: as lines if the file is `.hex`, else as they are."""
    with (open_in_place if is_live else open_atomically)(path) as file:

        def write(payloads: Iterable[bytes]) -> None:
            file.writelines(f"{x.hex()}\n".encode() if _is_hex(path) else x for x in payloads)
            file.flush()

        yield write


def _is_hex(path: PathLike) -> bool:
    return Path(path).suffix.lower() == _HEX
