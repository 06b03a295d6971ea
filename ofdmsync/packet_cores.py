"""Which core sends or receives a link's packets, and with what config."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal

from ofdmsync import catalog
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.files import read_toml
from ofdmsync.links import load_link
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.standards.presets import preset

_AMPLE_CLOCKS = 32
"""For each sample."""


def packet_core(
    end: Literal["tx", "rx"], link: LinkLike | None, config: ConfigLike | None
) -> Entry[Any]:
    """The modem, unless the link is `wifi`. Without a link, a config of the modem picks it."""
    wifi, modem = catalog.find(f"wifi-{end}"), catalog.find(f"modem-{end}")
    if link is not None:
        is_wifi = link.lower() == "wifi" if isinstance(link, str) else link == preset("wifi")
        return wifi if is_wifi else modem
    if config is None or isinstance(config, CoreConfig):
        return modem if isinstance(config, type(modem.small)) else wifi
    return modem if read_toml(config).get("core") == modem.name else wifi


def packet_config(
    entry: Entry[Any],
    config: ConfigLike | None,
    link: LinkLike | None,
    parameters: Mapping[str, Any] | None,
) -> Any:
    """As `choose_config`. A link that outruns the usual clock gets a faster one."""
    link = link if "link" in entry.reference.chosen() else None
    if config is None and link is not None and "clock_mhz" not in (parameters or {}):
        with suppress(InputError):
            return choose_config(entry, config, link, parameters)
        clock_mhz = max(_AMPLE_CLOCKS * load_link(link).sample_rate / 1e6, entry.clock_mhz)
        parameters = {**(parameters or {}), "clock_mhz": clock_mhz}
    return choose_config(entry, config, link, parameters)
