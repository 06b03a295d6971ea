"""MAC frames in a PSDU: single ones, and aggregates (A-MPDU)."""

from collections.abc import Iterable, Iterator

import numpy as np

from ofdmsync_golden.link.bits import FCS_BYTES, bits_of, fcs_ok, with_fcs
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.phy import crc8

_DELIMITER_BYTES = 4
_SIGNATURE = 0x4E
_LONGEST_SUBFRAME = 4095


def random_frame(rng: np.random.Generator, length: int) -> bytes:
    """`length` bytes, the FCS included."""
    return with_fcs(rng.bytes(length - FCS_BYTES))


def aggregate(frames: Iterable[bytes]) -> bytes:
    """Each frame behind its delimiter, which starts on a multiple of 4 bytes."""
    psdu = b""
    for frame in frames:
        require(
            len(frame) <= _LONGEST_SUBFRAME,
            f"a subframe has {len(frame)} bytes: give at most {_LONGEST_SUBFRAME}",
        )
        psdu += bytes(-len(psdu) % _DELIMITER_BYTES) + _delimiter(len(frame) << 4) + frame
    return psdu


def split_aggregate(psdu: bytes) -> list[bytes]:
    """The subframes, good or not. After a damaged delimiter the search goes on to the next."""
    return [frame for frame in _subframes(psdu) if frame]


def aggregate_ok(psdu: bytes) -> bool:
    """Whether there are subframes, and every delimiter and every FCS is right."""
    found = [frame for frame in _subframes(psdu) if frame != b""]
    return bool(found) and all(frame and fcs_ok(frame) for frame in found)


def ends_in_subframe(psdu: bytes) -> bool:
    """Whether nothing but padding follows the last subframe that was found."""
    return bool(next((x for x in reversed(list(_subframes(psdu))) if x != b""), None))


def _subframes(psdu: bytes) -> Iterator[bytes | None]:
    """Empty for a delimiter that only pads, and None for four bytes that are no delimiter."""
    at = 0
    while at + _DELIMITER_BYTES <= len(psdu):
        delimiter, at = psdu[at : at + _DELIMITER_BYTES], at + _DELIMITER_BYTES
        head = int.from_bytes(delimiter[:2], "little")
        length = head >> 4
        if length <= len(psdu) - at and delimiter == _delimiter(head):
            yield psdu[at : at + length]
            at += length + -length % _DELIMITER_BYTES
        else:
            yield None


def _delimiter(head: int) -> bytes:
    first = head.to_bytes(2, "little")
    return first + bytes([crc8(bits_of(first)), _SIGNATURE])
