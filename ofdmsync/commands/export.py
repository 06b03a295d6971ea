"""`export`: a core for other people's projects."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_args

from ofdmsync import catalog
from ofdmsync.catalog.entry import Entry, OnStream
from ofdmsync.configs import ConfigLike, LinkLike, choose_config, config_text, is_config_in_use
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.results import Result
from ofdmsync.vectors import all_vectors
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_bitstreams.export.files import SUFFIXES, Origin, export_files, memory_file
from ofdmsync_golden.config.adc import AdcInputConfig
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_hdl.verilog.file import Tables


@dataclass(frozen=True)
class Export(Result):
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
    adc: Path | None = None
    """The Verilog of `<top>_adc`, which wraps the top, or `<top>_axil` if there is one."""
    tables: tuple[Path, ...] = ()
    """The files that the Verilog reads with `$readmemh`."""


@guarding_inputs()
def export(
    core: str,
    output: PathLike,
    *,
    top: str | None = None,
    iq_order: IqOrder = "iq",
    tables: Tables = "inline",
    axi_lite: bool = False,
    adc: Mapping[str, Any] | None = None,
    force: bool = False,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Export:
    """Write a core to the folder `output` as Verilog with AXI4-Stream ports, with a testbench.

    - `top`: the module's name; by default such as `ofdmsync_cfo_moose`.
    - `iq_order`: "iq" puts I in the low bits of `tdata`, and "qi" puts Q there.
    - `tables`: "inline" keeps them in the Verilog, and "readmemh" in files that it reads.
    - `axi_lite`: add a wrapper with registers for the core's settings, and their C header.
    - `adc`: add a wrapper for an ADC, with these parameters of `cores.AdcInputConfig`.
    - `force`: replace files of the same names that ofdmsync did not write.
    - `link`, `config`, `parameters`: as in `estimate`.
    """
    entry = catalog.find(core)
    require(iq_order in get_args(IqOrder), f"the I/Q order is {iq_order!r}: choose iq or qi")
    require(tables in get_args(Tables), f"tables is {tables!r}: choose inline or readmemh")
    require(
        top is None or re.fullmatch(r"[A-Za-z_]\w{0,63}", top, re.ASCII),
        f"{top!r} cannot name a Verilog module: use up to 64 letters, digits and underscores, "
        "with no digit first",
    )
    chosen = choose_config(entry, config, link, parameters)
    source = None if adc is None else _adc_config(entry, chosen, {"iq_order": iq_order, **adc})
    stem, asked = top or entry.top, {"axi_lite": axi_lite, "header": axi_lite, "adc": source}
    names = {kind: stem + suffix for kind, suffix in SUFFIXES.items()}
    unwanted = [names.pop(kind) for kind, is_asked in asked.items() if not is_asked]
    memories = [memory_file(stem, port.name) for port in chosen.inputs + chosen.outputs]
    kept = [names["config"]] * is_config_in_use(Path(output, names["config"]), chosen)
    folder = OutputFolder(Path(output).absolute(), [*names.values(), *memories], force, kept)

    design = entry.design(chosen, iq_order, top, tables)
    # Yosys escapes a name that is a keyword.
    require(f"module {design.top}(" in design.verilog, f"{top} is a Verilog keyword: rename it")
    origin = Origin(core, entry.summary, chosen, config_text(core, chosen), version("ofdmsync"))
    vectors = all_vectors(entry, chosen, design)
    files = export_files(design, vectors, origin, axi_lite=axi_lite, adc=source)
    with folder.staged() as stage:
        for name, text in files.items():
            (stage / name).write_bytes(text.encode())
    folder.discard(unwanted)
    return Export(
        top=design.top,
        warnings=chosen.warnings + (source.warnings if source else ()),
        vectors=tuple(folder.path / name for name in files if name in memories),
        tables=tuple(folder.path / name for name, _ in design.table_files),
        **{kind: folder.path / name for kind, name in names.items()},
    )


def _adc_config(entry: Entry[Any], core: CoreConfig, chosen: dict[str, Any]) -> AdcInputConfig:
    continuous = [e.name for e in catalog.entries().values() if isinstance(e.capture, OnStream)]
    require(
        entry.name in continuous,
        f"{entry.name} does not work on a recording: give --adc to {' or '.join(continuous)}",
    )
    known = [declared.name for declared in fields(AdcInputConfig) if declared.name != "core"]
    for name in chosen:
        require(name in known, f"unknown parameter {name!r} of the ADC: {suggest(name, known)}")
    return AdcInputConfig(core=core, **{"clock_mhz": entry.clock_mhz, **chosen})
