"""The links that have a name."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.standards.cellular import lte_link, nr_30k_link
from ofdmsync_golden.standards.dvbt.link import dvbt_link
from ofdmsync_golden.standards.gnuradio import gnuradio_link
from ofdmsync_golden.standards.modem.link import modem_link
from ofdmsync_golden.standards.wifi.link import two_preamble_link, wifi_link

_PRESETS: dict[str, Callable[..., dict[str, Any]]] = {
    "wifi": wifi_link,
    "lte": lte_link,
    "nr-30k": nr_30k_link,
    "gnuradio": gnuradio_link,
    "two-preamble": two_preamble_link,
    "modem": modem_link,
    "dvbt": dvbt_link,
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
