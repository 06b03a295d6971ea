"""The carriers and pilots of DVB-T, as the keys of a link file.

The standard counts carriers from the band's lower edge. Here 0 is at DC, as on every link.
"""

from functools import cache
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.parameters import require

DVBT_RATE = 64e6 / 7
"""Samples per second of an 8 MHz channel."""
FFT_SIZES = {"2k": 2048, "8k": 8192}
GUARD_DIVISORS = {"1/32": 32, "1/16": 16, "1/8": 8, "1/4": 4}
PILOT_BOOST = 4 / 3

# The pattern of a 2k symbol, from its lower edge. An 8k symbol holds it four times over.
_PATTERN_WIDTH = 1704
_CONTINUAL = (
    *(0, 48, 54, 87, 141, 156, 192, 201, 255, 279, 282, 333, 432, 450, 483, 525, 531, 618, 636),
    *(714, 759, 765, 780, 804, 873, 888, 918, 939, 942, 969, 984, 1050, 1101, 1107, 1110, 1137),
    *(1140, 1146, 1206, 1269, 1323, 1377, 1491, 1683, 1704),
)
_TPS = (34, 50, 209, 346, 413, 569, 595, 688, 790, 901, 1073, 1219, 1262, 1286, 1469, 1594, 1687)


def dvbt_link(
    sample_rate: float = DVBT_RATE, mode: str = "2k", guard: str = "1/8"
) -> dict[str, Any]:
    """A lower rate is a narrower channel, as 8 MS/s is 7 MHz; a higher one a wider recording.

    The TPS carriers count as data, since their values are not known beforehand.
    """
    require(mode in FFT_SIZES, f"mode is {mode!r:.60}: give {' or '.join(FFT_SIZES)}")
    require(
        guard in GUARD_DIVISORS, f"guard is {guard!r:.60}: give one of {', '.join(GUARD_DIVISORS)}"
    )
    edge = _band_edge(mode)
    scattered = [
        _pilots(mode, np.arange(3 * place - edge, edge + 1, 12))
        | {"sequence": [int(symbol == place) for symbol in range(4)]}
        for place in range(4)
    ]
    return {
        "fft_size": FFT_SIZES[mode],
        "prefix": FFT_SIZES[mode] // GUARD_DIVISORS[guard],
        "carriers": f"-{edge}..{edge}",
        "sample_rate": min(sample_rate, DVBT_RATE),
        "pilots": [*scattered, _pilots(mode, _repeated(_CONTINUAL, mode))],
    }


def tps_carriers(mode: str) -> Ints:
    """The carriers of the transmission parameter signalling, in ascending order."""
    return _repeated(_TPS, mode)


def reference_signs(mode: str, carriers: Ints) -> Ints:
    """The sign of a pilot on each of `carriers`, which is also that of a frame's first TPS."""
    edge = _band_edge(mode)
    return 1 - 2 * np.array(_reference_bits(2 * edge + 1))[carriers + edge]


@cache
def _reference_bits(count: int) -> tuple[int, ...]:
    """The sequence of x^11 + x^2 + 1 from all ones: a bit for each carrier, from the lowest."""
    bits = [1] * 11
    while len(bits) < count:
        bits.append(bits[-11] ^ bits[-9])
    return tuple(bits)


def _pilots(mode: str, carriers: Ints) -> dict[str, Any]:
    return {"carriers": carriers, "values": reference_signs(mode, carriers), "gain": PILOT_BOOST}


def _band_edge(mode: str) -> int:
    return _PATTERN_WIDTH * FFT_SIZES[mode] // 2048 // 2


def _repeated(pattern: tuple[int, ...], mode: str) -> Ints:
    edge = _band_edge(mode)
    return np.unique(np.arange(-edge, edge, _PATTERN_WIDTH)[:, None] + pattern)
