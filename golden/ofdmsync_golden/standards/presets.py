"""The links that have a name."""

from collections.abc import Callable
from functools import lru_cache
from inspect import signature
from typing import Any, get_type_hints

from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import convert, require, suggest
from ofdmsync_golden.standards.dvbt.link import dvbt_link
from ofdmsync_golden.standards.gnuradio import gnuradio_link
from ofdmsync_golden.standards.lte.link import lte_link
from ofdmsync_golden.standards.modem.link import modem_link
from ofdmsync_golden.standards.nr import nr_30k_link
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


def preset_name(source: object) -> str | None:
    """The preset that `source` names, such as lte for "lte:cell=1", or None if it names none."""
    name = source.partition(":")[0].lower() if isinstance(source, str) else None
    return name if name in _PRESETS else None


@lru_cache(maxsize=64)
def preset(name: str, sample_rate: float | None = None) -> Link:
    """The link of that name, as it is seen at `sample_rate` or else at its usual rate.

    Options follow a colon, as in "lte:cell=1,ports=2".
    """
    base, options = name.partition(":")[0], preset_options(name)
    if sample_rate is not None:
        require(
            0 < sample_rate < 1e13, f"the sample rate is {sample_rate}: give samples per second"
        )
    keys = _PRESETS[base](*[] if sample_rate is None else [sample_rate], **options)
    return Link.from_dict(keys | {"name": "".join(name.split()).rstrip(":,")})


def preset_options(name: str) -> dict[str, Any]:
    """The options after a preset's colon: its function's arguments after the sample rate."""
    base, _, written = name.partition(":")
    require(base in _PRESETS, f"unknown link {base!r}: {suggest(base, list(PRESET_NAMES))}")
    known = list(signature(_PRESETS[base]).parameters)[1:]
    options: dict[str, Any] = {}
    for item in filter(str.strip, written.split(",")):
        key, equals, value = map(str.strip, item.partition("="))
        require(known, f"the link {base} has no options: leave out {':' + written!r:.60}")
        require(key in known, f"{base} has no option {key!r:.60}: {suggest(key[:60], known)}")
        require(equals, f"the option {key} of {base} has no value: write {base}:{key}=VALUE")
        require(key not in options, f"the option {key} of {base} comes twice: give it once")
        options[key] = convert(f"{key} of {base}", value, get_type_hints(_PRESETS[base])[key])
    return options
