"""MAC frames in a PSDU: single ones, and aggregates (A-MPDU)."""

from collections.abc import Iterable, Iterator

import numpy as np

from ofdmsync_golden.link.bits import FCS_BYTES, bits_of, fcs_ok, with_fcs
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.phy import crc8

_DELIMITER_BYTES = 4
_SIGNATURE = 0x4E
_LONGEST_SUBFRAME = 4095, 16383
"""In HT and in VHT."""


def random_frame(rng: np.random.Generator, length: int) -> bytes:
    """`length` bytes, the FCS included."""
    return with_fcs(rng.bytes(length - FCS_BYTES))


def aggregate(frames: Iterable[bytes], *, vht: bool = False) -> bytes:
    """Each frame behind its delimiter, which starts on a multiple of 4 bytes.

    In VHT frames may be longer, and the delimiter of a lone one has the EOF flag.
    """
    psdu, frames, longest = b"", list(frames), _LONGEST_SUBFRAME[vht]
    for frame in frames:
        require(len(frame) <= longest, f"a subframe has {len(frame)} bytes: give at most {longest}")
        head = (len(frame) & 0xFFF) << 4 | len(frame) >> 12 << 2 | (vht and len(frames) == 1)
        psdu += bytes(-len(psdu) % _DELIMITER_BYTES) + _delimiter(head) + frame
    return psdu


def with_eof_padding(psdu: bytes, length: int) -> bytes:
    """A VHT A-MPDU, filled up to `length` bytes with empty delimiters that have the EOF flag."""
    psdu += bytes(min(-len(psdu) % _DELIMITER_BYTES, length - len(psdu)))
    delimiters, rest = divmod(length - len(psdu), _DELIMITER_BYTES)
    return psdu + _delimiter(1) * delimiters + bytes(rest)


def unpadded_length(psdu: bytes) -> int:
    """Bytes up to the end of the last subframe; all of them if there is none."""
    return max((end for frame, end in _subframes(psdu) if frame), default=len(psdu))


def split_aggregate(psdu: bytes) -> list[bytes]:
    """The subframes, good or not. After a damaged delimiter the search goes on to the next."""
    return [frame for frame, _ in _subframes(psdu) if frame]


def aggregate_ok(psdu: bytes) -> bool:
    """Whether there are subframes, and every delimiter and every FCS is right."""
    found = [frame for frame, _ in _subframes(psdu) if frame != b""]
    return bool(found) and all(frame and fcs_ok(frame) for frame in found)


def ends_in_subframe(psdu: bytes) -> bool:
    """Whether nothing but padding follows the last subframe that was found."""
    return bool(next((x for x, _ in reversed(list(_subframes(psdu))) if x != b""), None))


def _subframes(psdu: bytes) -> Iterator[tuple[bytes | None, int]]:
    """Each with its end. Empty for a delimiter that only pads; None for bytes that are none."""
    at = 0
    while at + _DELIMITER_BYTES <= len(psdu):
        delimiter, at = psdu[at : at + _DELIMITER_BYTES], at + _DELIMITER_BYTES
        head = int.from_bytes(delimiter[:2], "little")
        length = head >> 4 | (head >> 2 & 3) << 12
        if length <= len(psdu) - at and delimiter == _delimiter(head):
            yield psdu[at : at + length], at + length
            at += length + -length % _DELIMITER_BYTES
        else:
            yield None, at


def _delimiter(head: int) -> bytes:
    first = head.to_bytes(2, "little")
    return first + bytes([crc8(bits_of(first)), _SIGNATURE])
