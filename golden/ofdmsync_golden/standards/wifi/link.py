"""The carriers, pilots and preamble of 802.11a/g, as the keys of a link file."""

from math import sqrt
from typing import Any

_WIFI_RATE = 20e6
_WIFI_LONG = "++--++-+-++++++--++-+-++++ +--++-+-+-----++--+-+-++++"


def _pilot_polarity() -> list[int]:
    """The 802.11 scrambler x^7 + x^4 + 1 from all ones, with 0 sent as +1."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return [1 - 2 * bit for bit in bits[7:]]


def wifi_grid(sample_rate: float) -> dict[str, Any]:
    """The numerology and the pilots, without a preamble."""
    return {
        "fft_size": 64,
        "prefix": 16,
        "carriers": "-26..-1, 1..26",
        "sample_rate": sample_rate,
        "pilots": {"carriers": [-21, -7, 7, 21], "values": "+++-", "sequence": _pilot_polarity()},
    }


def wifi_link(sample_rate: float = _WIFI_RATE) -> dict[str, Any]:
    """IEEE 802.11a/g. A lower rate is a narrower channel; a higher one only a wider recording."""
    short = {
        "carriers": "-24..-4 by 4, 4..24 by 4",
        "values": "+-+--+ --++++",
        "gain": [sqrt(13 / 6)] * 2,
        "length": 160,
    }
    long = {"values": _WIFI_LONG, "prefix": 32, "length": 128}
    return wifi_grid(min(sample_rate, _WIFI_RATE)) | {"preamble": [short, long]}


def two_preamble_link(sample_rate: float = _WIFI_RATE) -> dict[str, Any]:
    """The 802.11a long symbol alone, sent twice with a prefix each."""
    return wifi_grid(sample_rate) | {"preamble": {"values": _WIFI_LONG, "prefix": 16, "copies": 2}}
