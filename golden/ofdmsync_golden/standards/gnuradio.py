"""The framing of GNU Radio's OFDM blocks, as the keys of a link file."""

from math import sqrt
from typing import Any

from ofdmsync_golden.standards.wifi.link import wifi_grid


def gnuradio_link(sample_rate: float = 1e6) -> dict[str, Any]:
    """The defaults of GNU Radio's `digital.ofdm_tx`, which has no sample rate of its own."""
    first = {"carriers": "odd", "values": "+-+---+-+----+-+++-+++-+++", "gain": sqrt(2)}
    second = {"values": "----++---+-+++++-----+--+- +-+++-+++-++++-+---+-+----"}
    return wifi_grid(sample_rate) | {
        "preamble": [first | {"prefix": 16}, second | {"prefix": 16}],
        "frame": {"modes": ["qpsk"], "format": "gnuradio"},
    }
