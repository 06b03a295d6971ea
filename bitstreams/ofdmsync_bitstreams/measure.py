"""Area and clock of a design on its own: out of context, with a register on every pin."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import ClockDomain, Instance, Module, Signal
from amaranth.lib import wiring

from ofdmsync_bitstreams import yowasp
from ofdmsync_bitstreams.devices import Device
from ofdmsync_golden.errors import CheckError, ToolError
from ofdmsync_hdl.design import Design, axis_signature, to_verilog

# The peers' figures were taken with this effort and seed; other values would not compare.
ROUTE_OPTIONS = ("--out-of-context", "--freq", "200", "--seed", "1", "--timing-allow-fail")
REPORT = "report.json"


@dataclass(frozen=True)
class Figures:
    lut: int
    ff: int
    dsp: int
    bram: int
    fmax_mhz: float | None
    """None unless the design was routed."""
    critical_path: tuple[str, ...]


class _RegisteredPins(wiring.Component):
    """Makes the paths through the design's pins count towards its clock."""

    def __init__(self, design: Design) -> None:
        self._top = design.top
        super().__init__(axis_signature(design.ports))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True, local=True)
        m.d.comb += sync.clk.eq(self.aclk)
        pins = {"i_aclk": self.aclk}
        for name, member in self.signature.members.items():
            if name == "aclk":
                continue
            outer = getattr(self, name)
            inner = Signal.like(outer, name=f"inner_{name}")
            is_input = member.flow == wiring.In
            m.d.sync += inner.eq(outer) if is_input else outer.eq(inner)
            pins[f"{'i' if is_input else 'o'}_{name}"] = inner
        m.submodules.top = Instance(self._top, **pins)
        return m


def synthesise(design: Design, device: Device, folder: Path) -> None:
    """Write `netlist.json` into `folder`."""
    (folder / "design.v").write_text(design.verilog)
    (folder / "wrapper.v").write_text(to_verilog(_RegisteredPins(design), "wrapper"))
    script = f"read_verilog design.v wrapper.v; {device.family.synthesis} -top wrapper"
    yowasp.run("yosys", ["-p", f"{script} -json netlist.json"], folder)


def place_and_route(device: Device, folder: Path, *, route: bool = True) -> None:
    """From `netlist.json` in `folder` to its report. Without `route` the cells are only packed."""
    tool = f"nextpnr-{device.family.name}"
    arguments = [*device.options, *ROUTE_OPTIONS, "--json", "netlist.json", "--report", REPORT]
    try:
        yowasp.run(tool, arguments if route else [*arguments, "--pack-only"], folder)
    except ToolError:
        yowasp.run(tool, [*arguments, "--pack-only"], folder)
        _require_fit(device, folder)
        raise
    _require_fit(device, folder)


def _require_fit(device: Device, folder: Path) -> None:
    usage = json.loads((folder / REPORT).read_text())["utilization"]
    excess = [
        f"{count['used']} {cell} where there are {count['available']} "
        f"({count['used'] - count['available']} too many)"
        for cell, count in usage.items()
        if count["used"] > count["available"]
    ]
    if excess:
        raise CheckError(
            f"the design does not fit {device.name}: it needs {' and '.join(excess)}; "
            "choose a larger device or a smaller config"
        )


def read_figures(device: Device, folder: Path) -> Figures:
    report = json.loads((folder / REPORT).read_text())
    used = {key: report["utilization"][cell]["used"] for key, cell in device.family.cells.items()}
    clocks = [round(clock["achieved"], 1) for clock in report.get("fmax", {}).values()]
    return Figures(**used, fmax_mhz=min(clocks, default=None), critical_path=_critical(report))


def _critical(report: dict[str, Any]) -> tuple[str, ...]:
    """The nets of the slowest path from clock to clock, each with its time of arrival."""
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
