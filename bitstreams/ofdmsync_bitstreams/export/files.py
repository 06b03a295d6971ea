"""The text of every file of an export. Each name begins with the top's, so exports never clash."""

from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

from jinja2 import Environment, PackageLoader, StrictUndefined

from ofdmsync_bitstreams.export import datasheet, registers
from ofdmsync_bitstreams.export.adc import AdcTop
from ofdmsync_bitstreams.export.axi_lite import AxiLiteTop
from ofdmsync_bitstreams.yowasp import checked_amaranth_yosys
from ofdmsync_golden.config.adc import AdcInputConfig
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
}
"""What follows the top's name, for each kind of file but the vectors."""
BANNER = "Written by ofdmsync"

_templates = Environment(
    loader=PackageLoader("ofdmsync_bitstreams.export"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_templates.filters["cell"] = datasheet.cell
_templates.globals |= {"sheet": datasheet, "registers": registers}


@dataclass(frozen=True)
class Origin:
    """What a design was made from, for its banner and its datasheet."""

    core: str
    summary: str
    config: CoreConfig
    saved_config: str
    version: str


@checked_amaranth_yosys()
def export_files(
    design: Design, vectors: Vectors, origin: Origin, *, axi_lite: bool, adc: AdcInputConfig | None
) -> dict[str, str]:
    """By file name. They hold no date and no path."""
    names = {kind: design.top + suffix for kind, suffix in SUFFIXES.items()}
    memories = {port.name: memory_file(design.top, port.name) for port in design.ports}
    config_id = crc32(origin.saved_config.encode())
    register_map = registers.register_map(design, vectors, config_id) if axi_lite else None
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
    values |= {"outer": outer, "outer_pins": outer_pins}
    for kind in ("testbench", "datasheet", "fusesoc", *(["header"] if register_map else [])):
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
