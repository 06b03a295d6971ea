"""Synthesis with Yosys, place and route with nextpnr, and reading area and clock from them."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal

from ofdmsync_bitstreams import yowasp
from ofdmsync_bitstreams.devices import Device, Family
from ofdmsync_golden.errors import CheckError, ToolError

NETLIST = "netlist.json"
CELLS = "cells.json"
REPORT = "report.json"

MOST_SEEDS = 100
_ATTEMPTS = 3
Placer = Literal["heap", "static"]
_FIRST_PLACEMENT = yowasp.Patience(seconds=120, sign="at iteration #1")


@dataclass(frozen=True)
class Figures:
    """Resources used, and the clock reached."""

    lut: int
    ff: int
    dsp: int
    bram: int
    fmax_mhz: float | None
    """None unless the design was routed."""
    critical_path: tuple[str, ...]


def synthesise(sources: Mapping[str, str], top: str, family: Family, folder: Path) -> None:
    """Write the sources, by file name, and their netlist into `folder`."""
    for name, text in sources.items():
        (folder / name).write_text(text)
    script = (
        f"read_verilog {' '.join(sources)}",
        f"{family.synthesis} -top {top}",
        *family.after_synthesis,
        f"write_json {NETLIST}",
    )
    yowasp.run("yosys", ["-p", "; ".join(script)], folder)


def count_cells(netlist: Path, folder: Path) -> None:
    """Write how many cells of each type the netlist has into `folder`."""
    modules = json.loads(netlist.read_text())["modules"].values()
    (top,) = (module for module in modules if "top" in module["attributes"])
    counts = Counter(cell["type"] for cell in top["cells"].values())
    del counts["$scopeinfo"]  # a note of where a module was, and no hardware
    (folder / CELLS).write_text(json.dumps(counts, indent=1, sort_keys=True))


def placer_options(placer: Placer) -> tuple[str, ...]:
    """nextpnr's own choice is `heap`. `static` is better at placing many multipliers."""
    return () if placer == "heap" else ("--placer", placer)


def place_and_route(
    device: Device, options: Sequence[str], folder: Path, *, route: bool = True, seed: int = 1
) -> None:
    """From the netlist in `folder` to its report. Without `route` the cells are only packed."""
    tool = f"nextpnr-{device.family.name}"
    arguments = [*device.nextpnr_options, *options, "--json", NETLIST, "--report", REPORT]
    try:
        _run_patiently(tool, arguments if route else [*arguments, "--pack-only"], folder, seed)
    except ToolError:
        # A failed run writes no report. Packing alone does, and shows if the design is too large.
        yowasp.run(tool, [*arguments, "--pack-only"], folder)
        _require_packed_fit(device, folder)
        raise
    _require_packed_fit(device, folder)


def _run_patiently(tool: str, arguments: Sequence[str], folder: Path, seed: int) -> None:
    """On a crowded device, the usual placer can stall for hours. The static one then takes over."""
    if "--placer" not in arguments:
        for attempt in range(_ATTEMPTS):
            with suppress(yowasp.StalledError):
                seeded = [*arguments, "--seed", str(seed + attempt * MOST_SEEDS)]
                return yowasp.run(tool, seeded, folder, _FIRST_PLACEMENT)
        arguments = [*arguments, *placer_options("static")]
    return yowasp.run(tool, [*arguments, "--seed", str(seed)], folder, None)


def _require_packed_fit(device: Device, folder: Path) -> None:
    usage = json.loads((folder / REPORT).read_text())["utilization"]
    require_fit(device, {cell: (n["used"], n["available"]) for cell, n in usage.items()})


def require_fit(device: Device, usage: Mapping[str, tuple[int, int]]) -> None:
    """`usage` holds, for each kind of cell, how many are needed and how many there are."""
    excess = [
        f"{used} {cell} where there are {available} ({used - available} too many)"
        for cell, (used, available) in usage.items()
        if used > available
    ]
    if excess:
        raise CheckError(
            f"the design does not fit {device.name}: it needs {' and '.join(excess)}; "
            "choose a larger device or a smaller config"
        )


def read_figures(family: Family, folder: Path) -> Figures:
    """Each resource from nextpnr's report where that has it, or else from Yosys's cells."""
    cells, report = _read(folder / CELLS), _read(folder / REPORT)
    used = {key: _weighted_count(cells, weights) for key, weights in family.yosys_cells.items()}
    if report:
        used |= {
            key: report["utilization"][cell]["used"] for key, cell in family.nextpnr_cells.items()
        }
    clocks = [round(clock["achieved"], 1) for clock in report.get("fmax", {}).values()]
    return Figures(**used, fmax_mhz=min(clocks, default=None), critical_path=_critical_path(report))


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def _weighted_count(cells: Mapping[str, int], weights: Mapping[str, int]) -> int:
    return sum(
        count * weight
        for cell, count in cells.items()
        for pattern, weight in weights.items()
        if fnmatchcase(cell, pattern)
    )


def _critical_path(report: dict[str, Any]) -> tuple[str, ...]:
    """The nets of the slowest path from register to register, each with its time of arrival."""
    paths = [
        path["path"]
        for path in report.get("critical_paths", [])
        if "async" not in path["from"] + path["to"]
    ]
    lines, arrival = [], 0.0
    for step in max(paths, key=lambda path: sum(step["delay"] for step in path), default=[]):
        arrival += step["delay"]
        if step["type"] == "routing" and step["delay"]:
            lines.append(f"{arrival:5.2f} ns  {step['net'].removeprefix('top.core.')[:90]}")
    return tuple(lines)
