"""What the numerologies of LTE and 5G NR share."""

from math import isclose
from typing import Any

from ofdmsync_golden.errors import SampleRateError


def cellular_keys(
    name: str, sample_rate: float, spacing: float, prefixes_at_128: tuple[int, ...]
) -> dict[str, Any]:
    """The FFT size, prefixes and rate of a link file, scaled from those of a 128-point FFT."""
    step = 128 * spacing
    scale = max(round(sample_rate / step), 1)
    if not isclose(sample_rate, scale * step, rel_tol=1e-4):
        raise SampleRateError(
            f"{name} needs a multiple of {step / 1e6:g} MS/s for symbols of whole samples, not "
            f"{sample_rate / 1e6:g} MS/s: record at, or resample to, {scale * step / 1e6:g} MS/s",
            scale * step,
        )
    prefixes = [scale * prefix for prefix in prefixes_at_128]
    return {"fft_size": 128 * scale, "prefix": prefixes, "sample_rate": sample_rate}


def widest_channel(fft_size: int, channels: tuple[int, ...]) -> int:
    """The widest of `channels`, in blocks of 12 carriers, that leaves a guard band."""
    room = int(0.85 * fft_size) // 12
    return max((blocks for blocks in channels if blocks <= room), default=room)
