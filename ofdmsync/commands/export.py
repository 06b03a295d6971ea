"""`export`: a core for other people's projects."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

from ofdmsync import catalog
from ofdmsync.configs import ConfigLike, LinkLike, choose_config, config_text
from ofdmsync.files import PathLike, make_folder
from ofdmsync.vectors import all_vectors
from ofdmsync_bitstreams.export.files import BANNER, SUFFIXES, Origin, export_files
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Export:
    top: str
    verilog: Path
    testbench: Path
    datasheet: Path
    config: Path
    fusesoc: Path
    vectors: tuple[Path, ...]
    axi_lite: Path | None = None
    """The Verilog of `<top>_axil`, which wraps the top."""
    header: Path | None = None
    warnings: tuple[str, ...] = ()


def export(
    core: str,
    output: PathLike,
    *,
    top: str | None = None,
    iq_order: IqOrder = "iq",
    axi_lite: bool = False,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Export:
    """Write the core as Verilog with AXI4-Stream ports, with all that goes with it.

    `axi_lite` adds a wrapper with registers for the core's settings, and their C header.
    """
    entry = catalog.find(core)
    require(iq_order in get_args(IqOrder), f"the I/Q order is {iq_order!r}: choose iq or qi")
    require(
        top is None or re.fullmatch(r"[A-Za-z_]\w{0,63}", top, re.ASCII),
        f"{top!r} cannot name a Verilog module: use up to 64 letters, digits and underscores, "
        "with no digit first",
    )
    chosen = choose_config(entry, config, link, parameters)
    design = entry.design(chosen, iq_order, top)
    # Yosys escapes a name that is a keyword.
    require(f"module {design.top}(" in design.verilog, f"{top} is a Verilog keyword: rename it")
    origin = Origin(core, entry.summary, chosen, config_text(core, chosen), version("ofdmsync"))
    files = export_files(design, all_vectors(entry, chosen, design), origin, axi_lite=axi_lite)
    folder = make_folder(output).absolute()
    paths = {kind: folder / f"{design.top}{suffix}" for kind, suffix in SUFFIXES.items()}
    _replace(folder, files, outdated=[path for path in paths.values() if path.name not in files])
    return Export(
        top=design.top,
        warnings=chosen.warnings,
        vectors=tuple(folder / name for name in files if name.endswith(".mem")),
        **{kind: path for kind, path in paths.items() if path.name in files},
    )


def _replace(folder: Path, files: Mapping[str, str], outdated: list[Path]) -> None:
    """No file changes until all are written, so that none is left beside another config's."""
    for name in files:
        require(not (folder / name).is_dir(), f"{folder / name} is a folder: choose another path")
    try:
        with TemporaryDirectory(dir=folder, prefix=".partial") as staging:
            for name, text in files.items():
                Path(staging, name).write_bytes(text.encode())
            for name in files:
                Path(staging, name).replace(folder / name)
        for path in outdated:
            if path.is_file() and BANNER.encode() in path.read_bytes()[:80]:
                path.unlink()
    except OSError as error:
        message = f"cannot write to {folder}: {error.strerror}; choose another path"
        raise InputError(message) from None
