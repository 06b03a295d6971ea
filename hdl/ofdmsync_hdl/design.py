"""A core as Verilog with AXI4-Stream ports: what is simulated, routed and exported."""

from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.axis import AxisPort, IqOrder
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.verilog.diagram import block_diagram
from ofdmsync_hdl.verilog.file import Tables, write
from ofdmsync_hdl.verilog.netlist import netlist

FAULT_PIN, FAULT_BITS = "fault", 16
"""The further input of a design into which faults have been injected."""


@dataclass(frozen=True)
class Design:
    """Verilog and the description of its ports."""

    top: str
    verilog: str
    ports: tuple[AxisPort, ...]
    timing: Timing
    diagram: str = ""
    """Its stages and the streams between them, in Mermaid."""
    table_files: tuple[tuple[str, str], ...] = ()
    """The name and text of each file that it reads with `$readmemh`."""

    @property
    def inputs(self) -> tuple[AxisPort, ...]:
        return tuple(port for port in self.ports if port.is_input)

    @property
    def outputs(self) -> tuple[AxisPort, ...]:
        return tuple(port for port in self.ports if not port.is_input)


def axis_ports(config: CoreConfig, iq_order: IqOrder = "iq") -> tuple[AxisPort, ...]:
    return (
        *(AxisPort(port, True, iq_order) for port in config.inputs),
        *(AxisPort(port, False, iq_order) for port in config.outputs),
    )


def axis_signature(ports: tuple[AxisPort, ...]) -> wiring.Signature:
    """Every pin of the top, by its Verilog name."""
    members = {"aclk": In(1), "aresetn": In(1)}
    for port in ports:
        downstream, upstream = (In, Out) if port.is_input else (Out, In)
        members[f"{port.prefix}_tdata"] = downstream(8 * port.data_bytes)
        members[f"{port.prefix}_tlast"] = downstream(1)
        if port.port.takes_settings:
            members[f"{port.prefix}_tuser"] = downstream(1)
        members[f"{port.prefix}_tvalid"] = downstream(1)
        members[f"{port.prefix}_tready"] = upstream(1)
    return wiring.Signature(members)


class AxisTop(wiring.Component):
    """A core behind its AXI4-Stream pins. Wires only: it adds no logic and no latency."""

    aclk: Signal
    aresetn: Signal

    def __init__(self, core: Core[Any], ports: tuple[AxisPort, ...]) -> None:
        self._core, self._ports = core, ports
        super().__init__(axis_signature(ports))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = ClockDomain(local=True)
        m.d.comb += [ClockSignal().eq(self.aclk), ResetSignal().eq(~self.aresetn)]
        m.submodules.core = self._core
        for port in self._ports:
            inner = getattr(self._core, port.name)
            data = self._pin(port, "tdata")
            pairs = [(data[lane.bits], inner.payload[lane.field.name]) for lane in port.lanes]
            for flag, pin in zip(port.port.flags, ("tlast", "tuser"), strict=False):
                pairs.append((self._pin(port, pin), inner.payload[flag.name]))
            pairs.append((self._pin(port, "tvalid"), inner.valid))
            ready = self._pin(port, "tready")
            if port.is_input:
                m.d.comb += [*(signal.eq(pin) for pin, signal in pairs), ready.eq(inner.ready)]
            else:
                m.d.comb += [*(pin.eq(signal) for pin, signal in pairs), inner.ready.eq(ready)]
        return m

    def _pin(self, port: AxisPort, name: str) -> Signal:
        return getattr(self, f"{port.prefix}_{name}")


def to_verilog(component: wiring.Component, top: str) -> str:
    """Verilog that is the same from run to run, with no path in it."""
    return write(netlist(component, top))[0]


def make_design(
    core: Core[Any], top: str, iq_order: IqOrder = "iq", tables: Tables = "inline"
) -> Design:
    ports = axis_ports(core.config, iq_order)
    blocks = netlist(AxisTop(core, ports), top)
    verilog, files = write(blocks, {**core.config.chosen(), "iq_order": iq_order}, tables)
    diagram = block_diagram(blocks, blocks.top.children[0])
    return Design(top, verilog, ports, core.config.timing, diagram, tuple(files.items()))
