"""The numerologies of LTE and 5G NR, as the keys of a link file."""

from math import isclose
from typing import Any

from ofdmsync_golden.parameters import require

_LTE_BLOCKS = (6, 15, 25, 50, 75, 100)
_NR_30K_BLOCKS = (11, 24, 38, 51, 65, 78, 106, 133, 162, 189, 217, 245, 273)


def lte_link(sample_rate: float = 30.72e6) -> dict[str, Any]:
    """The LTE downlink with the normal prefix. Its pilots depend on the cell, so it lists none."""
    keys = _cellular("lte", sample_rate, 15e3, (10, *[9] * 6))
    edge = _band_edge(keys["fft_size"], _LTE_BLOCKS)
    return keys | {"carriers": f"-{edge}..-1, 1..{edge}"}


def nr_30k_link(sample_rate: float = 30.72e6) -> dict[str, Any]:
    """5G NR at 30 kHz with the normal prefix. Unlike LTE, it uses the carrier at DC."""
    keys = _cellular("nr-30k", sample_rate, 30e3, (11, *[9] * 13))
    edge = _band_edge(keys["fft_size"], _NR_30K_BLOCKS)
    return keys | {"carriers": f"-{edge}..{edge - 1}"}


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
