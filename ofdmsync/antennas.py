"""A core's config for the antennas of a recording."""

from collections.abc import Callable, Mapping
from typing import Any

from ofdmsync import catalog
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import ConfigLike
from ofdmsync.files import read_toml
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError, TooFewAntennasError
from ofdmsync_golden.parameters import require

_KEY = "receive_antennas"

Chooser = Callable[[Mapping[str, Any]], Any]
"""From single parameters to a config."""


def antennas_of(config: CoreConfig) -> int:
    return int(config.chosen().get(_KEY, 1))


def config_for_antennas(
    entry: Entry[Any],
    antennas: int,
    choose: Chooser,
    config: ConfigLike | None,
    parameters: Mapping[str, Any] | None,
    *,
    every_format: bool,
) -> tuple[Any, tuple[str, ...]]:
    """The config that `choose` makes of the user's `parameters` for so many antennas; and warnings.

    With `every_format`, a core that has optional formats gets all that the user has left open.
    """
    given = dict(parameters or {})
    if antennas > 1:
        _require_several(entry)
        given = {_KEY: antennas} | given
    formats = getattr(entry.reference, "every_format", None) if every_format else None
    warnings: tuple[str, ...] = ()
    if formats and not isinstance(config, CoreConfig):
        named = given | (read_toml(config) if config else {})
        defaults = {name: value for name, value in formats(antennas).items() if name not in named}
        try:
            return _checked(choose, defaults | given, antennas), ()
        except InputError as error:
            warnings = (f"only the formats of the default config are decoded, since {error}",)
    return _checked(choose, given, antennas), warnings


def _require_several(entry: Entry[Any]) -> None:
    fitting = [e.name for e in catalog.entries().values() if _KEY in e.reference.chosen()]
    require(
        entry.name in fitting,
        f"{entry.name} takes one antenna: pick one with --channel in place of --antennas, or "
        f"choose from {', '.join(fitting)}",
    )


def _checked(choose: Chooser, parameters: Mapping[str, Any], antennas: int) -> Any:
    try:
        config = choose(parameters)
    except TooFewAntennasError as error:
        if antennas > 1:
            raise
        raise InputError(f"{error}, which --antennas does for a recording of several") from None
    wanted = antennas_of(config)
    require(
        wanted == antennas,
        f"the config has {_KEY}={wanted}, and {antennas} antenna(s) of the capture are read: "
        f"give --antennas {wanted}, or --set {_KEY}={antennas}",
    )
    return config
