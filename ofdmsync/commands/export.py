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
from ofdmsync.designs import design_if_cached
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.results import Result
from ofdmsync.routing import known_figures
from ofdmsync.vectors import all_vectors, longest_settings, short_vectors
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_bitstreams.export.dma import packet_format
from ofdmsync_bitstreams.export.files import SUFFIXES, Origin, Wrappers, export_files, memory_file
from ofdmsync_golden.config.adc import RESTARTS, AdcInputConfig, AdcPace
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.dma import DmaOptions
from ofdmsync_golden.parameters import Parameters, require, suggest
from ofdmsync_hdl.verilog.file import Tables

_SHARED = tuple(declared.name for declared in fields(AdcPace))
"""The ADC's parameters that a core may have too."""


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
    dma: Path | None = None
    """The Verilog of `<top>_dma`, which wraps all of those."""
    dma_header: Path | None = None
    dma_reader: Path | None = None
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
    dma: Mapping[str, Any] | None = None,
    long_vectors: bool = False,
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
    - `adc`: add a wrapper for an ADC, with these parameters of `cores.AdcInputConfig`. Its
      `sample_rate` and `clock_mhz` are the core's too.
    - `dma`: add a wrapper that merges the outputs into a packet for each burst, with C structs and
      a Python reader. Its `bits` are 32 or 64, and its `ports` name the outputs to keep.
    - `long_vectors`: give the testbench every case, not only those that take about a minute.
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
    if adc is None:
        chosen, source = choose_config(entry, config, link, parameters), None
    else:
        source = _behind_adc(entry, {"iq_order": iq_order, **adc}, config, link, parameters)
        chosen = source.core
    chosen.require_runnable(in_rtl=True)
    facts, packets = entry.facts(chosen), None
    if dma is not None:
        options = DmaOptions(**_known(DmaOptions, dma, "--dma"))
        packets = packet_format(chosen, facts, options, (RESTARTS,) * bool(source))
    stem, asked = top or entry.top, {"axi_lite": axi_lite, "header": axi_lite, "adc": bool(source)}
    asked |= dict.fromkeys(("dma", "dma_header", "dma_reader"), bool(packets))
    names = {kind: stem + suffix for kind, suffix in SUFFIXES.items()}
    unwanted = [names.pop(kind) for kind, is_asked in asked.items() if not is_asked]
    memories = [memory_file(stem, port.name) for port in chosen.inputs + chosen.outputs]
    kept = [names["config"]] * is_config_in_use(Path(output, names["config"]), chosen)
    folder = OutputFolder(Path(output).absolute(), [*names.values(), *memories], force, kept)

    design = entry.design(chosen, iq_order, top, tables)
    # A name that is a keyword is written otherwise.
    require(f"module {design.top}(" in design.verilog, f"{top} is a Verilog keyword: rename it")
    origin = Origin(
        core,
        entry.summary,
        chosen,
        config_text(core, chosen),
        version("ofdmsync"),
        facts,
        on_recordings=isinstance(entry.capture, OnStream),
        # `build` routes it under the default name, which `top` and `iq_order` may have changed.
        figures=known_figures(design_if_cached(entry, chosen) or design),
    )
    vectors = (all_vectors if long_vectors else short_vectors)(entry, chosen, design)
    settings_words = longest_settings(entry, chosen, design) if axi_lite else None
    wrappers = Wrappers(settings_words, source, packets)
    files = export_files(design, vectors, origin, wrappers, long_vectors=long_vectors)
    with folder.staged() as stage:
        for name, text in files.items():
            (stage / name).write_bytes(text.encode())
    folder.discard(unwanted)
    return Export(
        top=design.top,
        warnings=chosen.warnings
        + (source.warnings + _overruled(chosen, parameters) if source else ()),
        vectors=tuple(folder.path / name for name in files if name in memories),
        tables=tuple(folder.path / name for name, _ in design.table_files),
        **{kind: folder.path / name for kind, name in names.items()},
    )


def _behind_adc(
    entry: Entry[Any],
    adc: Mapping[str, Any],
    config: ConfigLike | None,
    link: LinkLike | None,
    parameters: Mapping[str, Any] | None,
) -> AdcInputConfig:
    """The ADC's config around the core's, with one sample rate and one clock for both."""
    continuous = [e.name for e in catalog.entries().values() if isinstance(e.capture, OnStream)]
    require(
        entry.name in continuous,
        f"{entry.name} does not work on a recording: give --adc to {' or '.join(continuous)}",
    )
    adc = _known(AdcInputConfig, adc, "the ADC")
    given = {name: adc[name] for name in _SHARED if name in adc}
    pace, own = AdcPace(**given), entry.reference.chosen()
    shared = {name: getattr(pace, name) for name in given if name in own and getattr(pace, name)}
    changes = {**(parameters or {}), **shared}
    core = choose_config(entry, config, link, changes, pace.sample_rate, retime=True)
    clock_mhz = entry.chosen_clock(core) or entry.clock_mhz
    return AdcInputConfig(core=core, **{"clock_mhz": clock_mhz, **adc})


def _overruled(core: CoreConfig, parameters: Mapping[str, Any] | None) -> tuple[str, ...]:
    """A warning for each value of `--set` that the ADC's has replaced."""
    asked = {name: value for name, value in (parameters or {}).items() if name in _SHARED}
    return tuple(
        f"--set and --adc differ on {name}: the core is made for the ADC's {getattr(core, name):g}"
        for name, value in AdcPace(**asked).chosen().items()
        if name in asked and value != getattr(core, name)
    )


def _known(kind: type[Parameters], chosen: Mapping[str, Any], owner: str) -> Mapping[str, Any]:
    known = [declared.name for declared in fields(kind) if declared.name != "core"]
    for name in chosen:
        require(name in known, f"unknown parameter {name!r} of {owner}: {suggest(name, known)}")
    return chosen
