"""Mutation testing: stuck and inverted bits, put into a netlist by Yosys's `mutate`."""

import json
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from random import Random

from benchmarks.netlist import Netlist, Pin
from ofdmsync_bitstreams import yowasp
from ofdmsync_hdl.design import FAULT_BITS, FAULT_PIN, Design

_MODES = {"inv": "inverted", "const0": "stuck at 0", "const1": "stuck at 1"}
_WORD_LEVEL = (
    # On a wire that becomes constant, an initial value makes Yosys 0.71 report a conflict.
    "proc; setattr -unset init w:* t:$dff %co:+[Q] %d",
    "flatten; opt -full; wreduce; opt -full; memory_collect",
)


@dataclass(frozen=True)
class Fault:
    pin: Pin
    mode: str
    description: str


def mutate(design: Design, count: int, seed: int, folder: Path) -> tuple[Design, list[Fault]]:
    """The design with the further input `FAULT_PIN`: 0 injects nothing, and n the nth fault."""
    (folder / "design.v").write_text(design.verilog)
    _yosys(
        folder,
        f"read_verilog design.v; hierarchy -top {design.top}",
        *_WORD_LEVEL,
        "write_rtlil netlist.il; write_json netlist.json",
    )
    netlist = Netlist(json.loads((folder / "netlist.json").read_text())["modules"][design.top])
    faults = draw_faults(netlist, count, Random(f"{design.top} {seed}"))
    injections = (
        f"mutate -ctrl {FAULT_PIN} {FAULT_BITS} {number} -module {design.top} -mode {fault.mode} "
        "-cell {} -port {} -portbit {}".format(*fault.pin)
        for number, fault in enumerate(faults, 1)
    )
    _yosys(
        folder,
        "read_rtlil netlist.il",
        *injections,
        "write_verilog -noattr -noparallelcase mutant.v",
    )
    return replace(design, verilog=(folder / "mutant.v").read_text()), faults


def draw_faults(netlist: Netlist, count: int, rng: Random) -> list[Fault]:
    """`count` by bit, where every fault is as likely; then `count` by cell, where every cell is.

    Most bits are in the datapath, and most cells in the control.
    """
    every = [(pin, mode) for pin in sorted(netlist.observable) for mode in _modes(netlist, pin)]
    by_bit = rng.sample(every, count)
    others = (fault for fault in every if fault not in by_bit)
    cells = [list(faults) for _, faults in groupby(others, key=lambda fault: fault[0][0])]
    by_cell = [rng.choice(faults) for faults in rng.sample(cells, count)]
    return [_described(netlist, *fault) for fault in by_bit + by_cell]


def _modes(netlist: Netlist, pin: Pin) -> list[str]:
    """Clocks are left alone, and so are a memory's constant pins, which only declare its ports."""
    cell, port, _ = pin
    bit = netlist.bit(pin)
    if port.endswith("CLK") or bit == "x":
        return []
    if isinstance(bit, str):
        return [] if netlist.cells[cell]["type"].startswith("$mem") else ["inv"]
    return list(_MODES)


def _described(netlist: Netlist, pin: Pin, mode: str) -> Fault:
    cell, port, index = pin
    kind, net = netlist.cells[cell]["type"], netlist.nearest_named_net(pin)
    return Fault(pin, mode, f"{port}[{index}] of a {kind} before {net}, {_MODES[mode]}")


def _yosys(folder: Path, *lines: str) -> None:
    (folder / "script.ys").write_text("\n".join(lines) + "\n")
    yowasp.run("yosys", ["-q", "script.ys"], folder)
