"""Choosing a core's config from a file, a link and single parameters, saving it, and its model."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from ofdmsync import catalog
from ofdmsync.catalog.entry import Entry
from ofdmsync.files import PathLike, is_input, read_toml
from ofdmsync.links import load_link
from ofdmsync.writing.file import write_atomically
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import Parameters, require
from ofdmsync_golden.standards.presets import preset_name

FORMAT_VERSION = 1

ConfigLike = CoreConfig | PathLike
LinkLike = Link | PathLike


def choose_config(
    entry: Entry[Any],
    config: ConfigLike | None = None,
    link: LinkLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    sample_rate: float | None = None,
    *,
    retime: bool = False,
) -> CoreConfig:
    """The reference config, changed by `config`, then `link`, then `parameters`.

    `sample_rate` sizes a preset. With `retime`, it also replaces any link's own rate.
    """
    chosen = entry.reference if config is None else config
    changes: dict[str, Any] = {}
    if not isinstance(chosen, CoreConfig):
        chosen, changes = entry.reference, _read(Path(chosen), entry)
    wanted = type(entry.reference)
    require(isinstance(chosen, wanted), f"{entry.name} takes a {wanted.__name__} as its config")
    if link is not None:
        require("link" in chosen.chosen(), f"{entry.name} has no link: leave out --link")
        changes["link"] = link
    # All at once: a setting may be possible only together with another.
    changes |= parameters or {}
    own = (chosen.chosen() | changes).get("link")
    if retime and sample_rate and "link" in chosen.chosen() and isinstance(own, Link | str | Path):
        changes["link"] = load_link(own, sample_rate).updated({"sample_rate": sample_rate})
    return with_parameters(chosen, changes, sample_rate)


def with_parameters(base: Any, changes: Mapping[str, Any], sample_rate: float | None = None) -> Any:
    """A config or scenario with `changes`, in which a link may be a preset's name or a file."""
    changes = dict(changes)
    if isinstance(changes.get("link"), str | Path) and changes["link"] != "none":
        changes["link"] = load_link(changes["link"], sample_rate)
    return base.updated(changes)


def plain(parameters: Parameters) -> dict[str, Any]:
    """Every chosen parameter as plain data."""
    return {
        name: value.to_dict() if isinstance(value, Link) else value
        for name, value in parameters.chosen().items()
    }


def config_text(core: str, config: CoreConfig) -> str:
    values = {name: "none" if value is None else value for name, value in plain(config).items()}
    return tomli_w.dumps({"format_version": FORMAT_VERSION, "core": core, **values})


def save_config(config: CoreConfig, path: PathLike) -> Path:
    """Write a config as the TOML file that `--config` and `load_config` read; return its path."""
    return write_atomically(path, config_text(catalog.entry_of(config).name, config))


def load_config(path: PathLike) -> CoreConfig:
    """Read a config from a TOML file that names its `core`; the rest defaults to the reference."""
    core = read_toml(path).get("core")
    require(isinstance(core, str), f'{path} does not name its core: add `core = "NAME"`')
    return choose_config(catalog.find(str(core)), path)


def fixed_model(config: CoreConfig) -> Model[Any]:
    """The bit-true model after reset: `push({port: words})` gives the new words of every output.

    `config.port(name)` makes a port's words, and converts them to physical units.
    """
    return catalog.entry_of(config).model(config)


def _read(path: Path, entry: Entry[Any]) -> dict[str, Any]:
    changes = read_toml(path)
    version = changes.pop("format_version", FORMAT_VERSION)
    require(
        version == FORMAT_VERSION,
        f"{path} has format_version {version!r}, and this ofdmsync reads {FORMAT_VERSION}: "
        "upgrade ofdmsync",
    )
    core = changes.pop("core", entry.name)
    require(core == entry.name, f"{path} is a config of {core}: give one of {entry.name}")
    link = changes.get("link")
    if isinstance(link, str) and not preset_name(link):
        changes["link"] = path.parent / link
    elif isinstance(link, dict):
        try:
            changes["link"] = Link.from_dict(link)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return changes


def is_config_in_use(path: Path, config: CoreConfig) -> bool:
    """Whether the command read this very config from `path`, and so need not write it there."""
    with suppress(InputError):
        return is_input(path) and choose_config(catalog.entry_of(config), path) == config
    return False
