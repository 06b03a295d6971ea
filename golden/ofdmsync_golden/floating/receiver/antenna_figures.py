"""What a receiver's `result` says of each of several antennas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ofdmsync_golden.config.ports import antenna_prefixes, count_antennas


@dataclass(frozen=True)
class Antenna:
    snr_db: float
    level: float
    """The rms of the preamble with its noise, where full scale is 1."""
    weight: float
    """The factor, 0 to 1, that its levelled samples had in the combination."""


def antenna_figures(result: Mapping[str, Any]) -> tuple[Antenna, ...]:
    """From a `result` in physical units. It is empty for a lone antenna."""
    return tuple(
        Antenna(*(float(result[prefix + name]) for name in ("snr_db", "level", "weight")))
        for prefix in antenna_prefixes(count_antennas(result))
        if prefix
    )
