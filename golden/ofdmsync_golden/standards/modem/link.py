"""The modem's own preset, as the keys of a link file."""

from typing import Any

from ofdmsync_golden.standards.wifi.link import wifi_link


def modem_link(sample_rate: float = 10e6) -> dict[str, Any]:
    """The carriers and preamble of 802.11a on a 10 MHz channel, with packets of our own format."""
    return wifi_link(sample_rate) | {"frame": {"modes": ["qpsk:1/2", "16qam:3/4", "64qam:5/6"]}}
