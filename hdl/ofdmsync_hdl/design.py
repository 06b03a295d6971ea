"""A core as Verilog with AXI4-Stream ports: what is simulated, routed and exported."""

from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.axis import AxisPort, IqOrder
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_hdl.core import Core

_LINT_WAIVERS = ("WIDTH", "CASEINCOMPLETE")


@dataclass(frozen=True)
class Design:
    """Verilog and the description of its ports."""

    top: str
    verilog: str
    ports: tuple[AxisPort, ...]
    timing: Timing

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
        along, against = (In, Out) if port.is_input else (Out, In)
        members[f"{port.prefix}_tdata"] = along(8 * port.data_bytes)
        members[f"{port.prefix}_tlast"] = along(1)
        if port.port.takes_settings:
            members[f"{port.prefix}_tuser"] = along(1)
        members[f"{port.prefix}_tvalid"] = along(1)
        members[f"{port.prefix}_tready"] = against(1)
    return wiring.Signature(members)


class AxisTop(wiring.Component):
    """Wires only: it adds no logic and no latency to the core."""

    def __init__(self, core: Core[Any], ports: tuple[AxisPort, ...]) -> None:
        self._core, self._ports = core, ports
        super().__init__(axis_signature(ports))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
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
    text = verilog.convert(component, name=top, emit_src=False, strip_internal_attrs=True)
    off = "".join(f"/* verilator lint_off {name} */\n" for name in _LINT_WAIVERS)
    return off + text + off.replace("lint_off", "lint_on")


def make_design(core: Core[Any], top: str, iq_order: IqOrder = "iq") -> Design:
    ports = axis_ports(core.config, iq_order)
    return Design(top, to_verilog(AxisTop(core, ports), top), ports, core.config.timing)
