"""Which links are continuous, and who receives each."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing

from ofdmsync.configs import ConfigLike, LinkLike, load_config
from ofdmsync.continuous.dvbt import is_dvbt, receive_dvbt
from ofdmsync.continuous.lte import receive_lte
from ofdmsync.continuous.own_link import receive_own_link
from ofdmsync.continuous.request import CORE, StreamRequest
from ofdmsync.files import PathLike, read_toml
from ofdmsync.links import load_link
from ofdmsync.recording_results import Reception
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.presets import preset_name

_RECEIVERS: dict[str | None, Callable[[StreamRequest], Reception]] = {
    "dvbt": receive_dvbt,
    "lte": receive_lte,
}
"""By preset. Any other link is received as the user's own."""


def continuous_link(link: LinkLike | None, config: ConfigLike | None) -> LinkLike | None:
    """`link` if it has neither a preamble nor packets; without one, that of a `stream-rx`."""
    if link is None:
        if isinstance(config, str | os.PathLike) and read_toml(config).get("core") == CORE:
            config = load_config(config)
        return config.link if isinstance(config, StreamRxConfig) else None
    loaded = at_any_rate(link)
    return None if loaded.preamble or loaded.frame else link


def receive_continuous(request: StreamRequest, files: Mapping[str, PathLike | None]) -> Reception:
    """`files` are the paths that `rx` writes on a link with packets, by their flags."""
    link = request.link
    for flag, path in files.items():
        require(
            path is None,
            f"{flag} is for packets, and {link} is a continuous signal, which is not decoded to "
            f"bytes: leave out {flag}",
        )
    require(
        request.capture.antennas == 1,
        f"{link} is received on one antenna: pick one with --channel in place of --antennas",
    )
    with closing(request.hardware):
        return _RECEIVERS.get(standard_of(link), receive_own_link)(request)


def standard_of(link: LinkLike) -> str | None:
    """The preset that it names; or "dvbt" for any link that equals one of those."""
    return "dvbt" if is_dvbt(at_any_rate(link)) else preset_name(link)


def at_any_rate(link: LinkLike) -> Link:
    """A file need not state its rate, and a preset need not suit the recording's."""
    return load_link(link, None if preset_name(link) else 1.0)
