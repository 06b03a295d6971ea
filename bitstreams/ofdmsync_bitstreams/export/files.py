"""The text of every file of an export. Each name begins with the top's, so exports never clash."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

from jinja2 import Environment, PackageLoader, StrictUndefined

from ofdmsync_bitstreams.export import datasheet, dma, registers
from ofdmsync_bitstreams.export.adc import AdcTop
from ofdmsync_bitstreams.export.axi_lite import AxiLiteTop
from ofdmsync_bitstreams.export.facts import Facts
from ofdmsync_bitstreams.flow import Figures
from ofdmsync_golden.config import dma as dma_format
from ofdmsync_golden.config.adc import RESTARTS, AdcInputConfig
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_hdl.design import Design, axis_signature, to_verilog

SUFFIXES = {
    "verilog": ".v",
    "testbench": "_tb.v",
    "datasheet": ".md",
    "config": ".toml",
    "fusesoc": ".core",
    "axi_lite": "_axil.v",
    "header": "_axil.h",
    "adc": "_adc.v",
    "dma": "_dma.v",
    "dma_header": "_dma.h",
    "dma_reader": "_dma.py",
}
"""What follows the top's name, for each kind of file but the vectors."""
BANNER = "Written by ofdmsync"
LINGER_CLOCKS = 1000
"""The most that the short testbench waits for a leftover word."""

_templates = Environment(
    loader=PackageLoader("ofdmsync_bitstreams.export"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_templates.filters |= {"cell": datasheet.cell, "comment": datasheet.comment}
_templates.globals |= {"sheet": datasheet, "registers": registers}
_templates.globals |= {"dma": dma, "dma_format": dma_format}


@dataclass(frozen=True)
class Origin:
    """What a design was made from, for its banner and its datasheet."""

    core: str
    summary: str
    config: CoreConfig
    saved_config: str
    version: str
    facts: Facts
    on_recordings: bool
    """Whether the core finds its own bursts in an input that need never end."""
    figures: Mapping[str, Figures]
    """By device, of each route that has been made."""


@dataclass(frozen=True)
class Wrappers:
    """What goes around the core, from the inside out."""

    settings_words: int | None = None
    """For AXI4-Lite registers: the longest group of settings."""
    adc: AdcInputConfig | None = None
    packets: dma_format.PacketFormat | None = None


def export_files(
    design: Design, vectors: Vectors, origin: Origin, wrappers: Wrappers, *, long_vectors: bool
) -> dict[str, str]:
    """By file name. They hold no date and no path."""
    names = {kind: design.top + suffix for kind, suffix in SUFFIXES.items()}
    memories = {port.name: memory_file(design.top, port.name) for port in design.ports}
    config_id = crc32(origin.saved_config.encode())
    adc, packets, register_map = wrappers.adc, wrappers.packets, None
    if wrappers.settings_words is not None:
        register_map = registers.register_map(
            design, wrappers.settings_words, config_id, has_bursts=not adc
        )
    banner = f"{BANNER} {origin.version}: {origin.core}, with the config in {names['config']}."
    values: dict[str, Any] = {
        "design": design,
        "top": design.top,
        "pins": axis_signature(design.ports).members,
        "origin": origin,
        "banner": banner,
        "names": names,
        "memories": memories,
        "counts": {name: len(words) for name, words in vectors.items()},
        "register_map": register_map,
        "adc": adc,
        "packets": packets,
        "long_vectors": long_vectors,
        "linger": LINGER_CLOCKS,
    }
    texts = {"verilog": f"// {banner}\n{design.verilog}", "config": origin.saved_config}
    outer, outer_pins = design.top, values["pins"]
    if register_map:
        axil = AxiLiteTop(design, register_map)
        outer, outer_pins = f"{design.top}_axil", axil.signature.members
        texts["axi_lite"] = f"// {banner}\n" + to_verilog(axil, outer)
    if adc:
        wrapper = AdcTop(replace(design, top=outer), outer_pins, adc)
        outer, outer_pins = f"{design.top}_adc", wrapper.signature.members
        texts["adc"] = f"// {banner}\n" + to_verilog(wrapper, outer)
    if packets:
        outputs = (*design.outputs, *[AxisPort(RESTARTS, False)] * bool(adc))
        merged = dma.DmaTop(replace(design, top=outer), outer_pins, outputs, packets)
        values["inner_of_dma"], outer = outer, f"{design.top}_dma"
        texts["dma"] = f"// {banner}\n" + to_verilog(merged, outer)
    values |= {"outer": outer, "outer_pins": outer_pins}
    companions = ["header"] * bool(register_map) + ["dma_header", "dma_reader"] * bool(packets)
    for kind in ("testbench", "datasheet", "fusesoc", *companions):
        texts[kind] = _templates.get_template(f"{kind}.jinja").render(values)
    return (
        {names[kind]: text for kind, text in texts.items()}
        | dict(design.table_files)
        | {memories[port.name]: _memory(port, vectors[port.name]) for port in design.ports}
    )


def memory_file(top: str, port: str) -> str:
    return f"{top}_{port}.mem"


def _memory(port: AxisPort, words: Words) -> str:
    """A line for each word: a hex digit of flags, then `tdata`."""
    return "".join(f"{word:0{2 * port.data_bytes + 1}x}\n" for word in port.integers(words))
