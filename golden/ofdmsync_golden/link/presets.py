"""The links that have a name."""

from collections.abc import Callable
from functools import lru_cache
from math import isclose, sqrt
from typing import Any

from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest

_WIFI_RATE = 20e6
_WIFI_LONG = "++--++-+-++++++--++-+-++++ +--++-+-+-----++--+-+-++++"
_LTE_BLOCKS = (6, 15, 25, 50, 75, 100)
_NR_30K_BLOCKS = (11, 24, 38, 51, 65, 78, 106, 133, 162, 189, 217, 245, 273)


def _pilot_polarity() -> list[int]:
    """The 802.11 scrambler x^7 + x^4 + 1 from all ones, with 0 sent as +1."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return [1 - 2 * bit for bit in bits[7:]]


def _wifi_grid(sample_rate: float) -> dict[str, Any]:
    return {
        "fft_size": 64,
        "prefix": 16,
        "carriers": "-26..-1, 1..26",
        "sample_rate": sample_rate,
        "pilots": {"carriers": [-21, -7, 7, 21], "values": "+++-", "sequence": _pilot_polarity()},
    }


def _wifi(sample_rate: float = _WIFI_RATE) -> dict[str, Any]:
    """IEEE 802.11a/g. A lower rate is a narrower channel; a higher one only a wider recording."""
    short = {
        "carriers": "-24..-4 by 4, 4..24 by 4",
        "values": "+-+--+ --++++",
        "gain": [sqrt(13 / 6)] * 2,
        "length": 160,
    }
    long = {"values": _WIFI_LONG, "prefix": 32, "length": 128}
    return _wifi_grid(min(sample_rate, _WIFI_RATE)) | {"preamble": [short, long]}


def _two_preamble(sample_rate: float = _WIFI_RATE) -> dict[str, Any]:
    """The 802.11a long symbol alone, sent twice with a prefix each."""
    return _wifi_grid(sample_rate) | {"preamble": {"values": _WIFI_LONG, "prefix": 16, "copies": 2}}


def _gnuradio(sample_rate: float = 1e6) -> dict[str, Any]:
    """The defaults of GNU Radio's `digital.ofdm_tx`, which has no sample rate of its own."""
    first = {"carriers": "odd", "values": "+-+---+-+----+-+++-+++-+++", "gain": sqrt(2)}
    second = {"values": "----++---+-+++++-----+--+- +-+++-+++-++++-+---+-+----"}
    return _wifi_grid(sample_rate) | {
        "preamble": [first | {"prefix": 16}, second | {"prefix": 16}],
    }


def _lte(sample_rate: float = 30.72e6) -> dict[str, Any]:
    """The LTE downlink with the normal prefix. Its pilots depend on the cell, so it lists none."""
    table = _cellular("lte", sample_rate, 15e3, (10, *[9] * 6))
    edge = _band_edge(table["fft_size"], _LTE_BLOCKS)
    return table | {"carriers": f"-{edge}..-1, 1..{edge}"}


def _nr_30k(sample_rate: float = 30.72e6) -> dict[str, Any]:
    """5G NR at 30 kHz with the normal prefix. Unlike LTE, it uses the carrier at DC."""
    table = _cellular("nr-30k", sample_rate, 30e3, (11, *[9] * 13))
    edge = _band_edge(table["fft_size"], _NR_30K_BLOCKS)
    return table | {"carriers": f"-{edge}..{edge - 1}"}


def _cellular(
    name: str, sample_rate: float, spacing: float, prefixes_at_128: tuple[int, ...]
) -> dict[str, Any]:
    step = 128 * spacing
    scale = max(round(sample_rate / step), 1)
    require(
        isclose(sample_rate, scale * step, rel_tol=1e-4),
        f"{name} needs a multiple of {step / 1e6:g} MS/s for symbols of whole samples, not "
        f"{sample_rate / 1e6:g} MS/s: record at, or resample to, {scale * step / 1e6:g} MS/s",
    )
    prefixes = [scale * prefix for prefix in prefixes_at_128]
    return {"fft_size": 128 * scale, "prefix": prefixes, "sample_rate": sample_rate}


def _band_edge(fft_size: int, channels: tuple[int, ...]) -> int:
    """Half the carriers of the widest channel, in blocks of 12, that leaves a guard band."""
    room = int(0.85 * fft_size) // 12
    return 6 * max((blocks for blocks in channels if blocks <= room), default=room)


_PRESETS: dict[str, Callable[..., dict[str, Any]]] = {
    "wifi": _wifi,
    "lte": _lte,
    "nr-30k": _nr_30k,
    "gnuradio": _gnuradio,
    "two-preamble": _two_preamble,
}
PRESET_NAMES = tuple(_PRESETS)


@lru_cache(maxsize=64)
def preset(name: str, sample_rate: float | None = None) -> Link:
    """The link of that name, as it is seen at `sample_rate` or else at its usual rate."""
    require(name in _PRESETS, f"unknown link {name!r}: {suggest(name, list(PRESET_NAMES))}")
    if sample_rate is None:
        return Link.from_dict(_PRESETS[name]() | {"name": name})
    require(0 < sample_rate < 1e13, f"the sample rate is {sample_rate}: give samples per second")
    return Link.from_dict(_PRESETS[name](sample_rate) | {"name": name})
