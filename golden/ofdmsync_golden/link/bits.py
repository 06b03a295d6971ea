"""Bytes, fields, scramblers and checksums, on arrays of 0 and 1 in the order of sending."""

import zlib
from collections.abc import Mapping
from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Ints

FCS_BYTES = 4


def bits_of(data: bytes) -> Ints:
    """The lowest bit of each byte is sent first."""
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def bytes_of(bits: Ints) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def number_of(bits: Ints) -> int:
    return int.from_bytes(bytes_of(bits), "little")


def pack(widths: Mapping[str, int], fields: Mapping[str, int]) -> Ints:
    """Each field lowest bit first. Those left out are zero."""
    assert fields.keys() <= widths.keys()
    bits = [fields.get(name, 0) >> n & 1 for name, width in widths.items() for n in range(width)]
    return np.array(bits, np.uint8)


def unpack(widths: Mapping[str, int], bits: Ints) -> dict[str, int]:
    fields, rest = {}, number_of(bits)
    for name, width in widths.items():
        rest, fields[name] = divmod(rest, 1 << width)
    return fields


@cache
def scrambler_period(taps: tuple[int, ...], seed: int) -> Ints:
    """The bits that follow the state `seed`, whose lowest bit is the newest, until they repeat.

    Each is the sum of those that came `taps` places before it.
    """
    bits = [seed >> age & 1 for age in reversed(range(max(taps)))]
    for _ in range(2 ** max(taps) - 1):
        bits.append(sum(bits[-tap] for tap in taps) % 2)
    return np.array(bits[max(taps) :], np.uint8)


def scrambled(bits: Ints, taps: tuple[int, ...], seed: int) -> Ints:
    """Scrambling again restores the bits. A seed of 0 changes nothing."""
    period = scrambler_period(taps, seed)
    return bits ^ period[None].repeat(len(bits) // len(period) + 1, axis=0).ravel()[: len(bits)]


def crc(bits: Ints, width: int, polynomial: int, start: int = -1) -> int:
    """What a register holds after the bits have been shifted in at its top. It starts as ones."""
    ones = (1 << width) - 1
    state = start & ones
    for bit in bits.tolist():
        state = (state << 1 & ones) ^ (polynomial * (state >> width - 1 ^ bit))
    return state


def with_fcs(body: bytes) -> bytes:
    """With the CRC-32 of Ethernet and 802.11."""
    return body + zlib.crc32(body).to_bytes(FCS_BYTES, "little")


def fcs_ok(frame: bytes) -> bool:
    """A frame needs a body: four zeros alone would pass."""
    return len(frame) > FCS_BYTES and frame == with_fcs(frame[:-FCS_BYTES])
