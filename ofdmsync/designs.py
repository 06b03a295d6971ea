"""A core's Verilog through the build cache, since a receiver takes seconds to elaborate.

Commands that only simulate use it. `verify`, `export` and `build` always elaborate afresh.
"""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import ofdmsync_hdl
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import config_text
from ofdmsync_golden.cache import GOLDEN_SOURCES, already_cached, cached, sources_digest
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_hdl.design import Design, axis_ports

_VERILOG, _DIAGRAM = "design.v", "diagram.mmd"
_SOURCES = (GOLDEN_SOURCES, sources_digest(ofdmsync_hdl))
_LIBRARIES = ("amaranth", "numpy", "scipy")


def cached_design(entry: Entry[Any], config: CoreConfig) -> Design:
    return design_if_cached(entry, config) or fresh_design(entry, config)


def fresh_design(entry: Entry[Any], config: CoreConfig) -> Design:
    """Elaborated now, and kept for the commands that only simulate or report."""
    design = entry.design(config)

    def keep(folder: Path) -> None:
        (folder / _VERILOG).write_text(design.verilog)
        (folder / _DIAGRAM).write_text(design.diagram)

    if key := _key(entry, config):
        cached("verilog", key, keep)
    return design


def design_if_cached(entry: Entry[Any], config: CoreConfig) -> Design | None:
    key = _key(entry, config)
    if not (folder := key and already_cached("verilog", key)):
        return None
    verilog, diagram = ((folder / name).read_text() for name in (_VERILOG, _DIAGRAM))
    return Design(entry.top, verilog, axis_ports(config), config.timing, diagram)


def _key(entry: Entry[Any], config: CoreConfig) -> list[str] | None:
    if not entry.rtl.__module__.startswith(f"{ofdmsync_hdl.__name__}."):
        return None  # its source is not among those that a key covers
    return [repr(entry.rtl), config_text(entry.name, config), *_SOURCES, *map(version, _LIBRARIES)]
