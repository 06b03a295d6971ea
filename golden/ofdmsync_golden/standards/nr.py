"""The numerology of 5G NR, as the keys of a link file."""

from typing import Any

from ofdmsync_golden.standards.numerology import cellular_keys, widest_channel

_BLOCKS = (11, 24, 38, 51, 65, 78, 106, 133, 162, 189, 217, 245, 273)


def nr_30k_link(sample_rate: float = 30.72e6) -> dict[str, Any]:
    """5G NR at 30 kHz with the normal prefix. Unlike LTE, it uses the carrier at DC."""
    keys = cellular_keys("nr-30k", sample_rate, 30e3, (11, *[9] * 13))
    edge = 6 * widest_channel(keys["fft_size"], _BLOCKS)
    return keys | {"carriers": f"-{edge}..{edge - 1}"}
