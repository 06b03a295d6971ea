"""A whole design as one file: its config, its tree of modules, and then each module."""

from collections.abc import Mapping
from typing import Any, Literal

from ofdmsync_hdl.verilog.comments import settings
from ofdmsync_hdl.verilog.memories import has_contents, hex_words
from ofdmsync_hdl.verilog.module import ModuleWriter
from ofdmsync_hdl.verilog.names import Names
from ofdmsync_hdl.verilog.netlist import Netlist

Tables = Literal["inline", "readmemh"]
"""Where a table's words are: in a `case` statement, or in a file of their own."""

_LINT_WAIVERS = ("WIDTH", "CASEINCOMPLETE")


def write(
    design: Netlist, config: Mapping[str, Any] | None = None, tables: Tables = "inline"
) -> tuple[str, dict[str, str]]:
    """The Verilog, and by name the files that it reads. None holds a date or a path."""
    names, blocks = Names(design), list(design.top.walk())
    files = {
        memory: f"{names.module(block)}__{names.parts[memory]}.mem"
        for block in blocks
        for memory in block.memories
        if tables == "readmemh" and has_contents(memory)
    }
    head = ["// Config", *settings(config), "//"] if config else []
    head.append("// Modules. Each is named after its path here, joined by double underscores.")
    for block in blocks:
        instance = "  " * len(block.path) + names.parts.get(block, block.name)
        head.append(f"// {instance:47} {type(block.component).__name__}")
    off = "".join(f"/* verilator lint_off {name} */\n" for name in _LINT_WAIVERS)
    modules = [ModuleWriter(block, names, files).text() for block in blocks]
    text = "\n".join([*head, "", off, *modules, off.replace("lint_off", "lint_on")])
    return text, {name: "\n".join(hex_words(memory)) + "\n" for memory, name in files.items()}
