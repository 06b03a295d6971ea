"""Instantiating a design's Verilog in an Amaranth module."""

from collections.abc import Mapping

from amaranth import Cat, ClockDomain, ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import data, stream, wiring

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_hdl.design import Design, axis_signature


class AxiWrapper(wiring.Component):
    """A top whose `sync` domain runs on its pins `aclk` and `aresetn`."""

    aclk: Signal
    aresetn: Signal

    def clocked_module(self) -> Module:
        m = Module()
        m.domains.sync = ClockDomain(local=True)
        m.d.comb += [ClockSignal().eq(self.aclk), ResetSignal().eq(~self.aresetn)]
        return m


class DesignInstance:
    """Instantiates the design in the `sync` domain of `m`, with a signal for each of its pins.

    `members` names the pins, if they are not those of the design's ports.
    """

    def __init__(
        self, m: Module, design: Design, members: Mapping[str, wiring.Member] | None = None
    ) -> None:
        self._m = m
        members = members or axis_signature(design.ports).members
        self.signals = {
            name: Signal(pin.shape, name=f"core_{name}") for name, pin in members.items()
        }
        connections = [
            ("i" if pin.flow == wiring.In else "o", name, self.signals[name])
            for name, pin in members.items()
        ]
        m.submodules.core = Instance(design.top, *connections)
        m.d.comb += [
            self.signals["aclk"].eq(ClockSignal()),
            self.signals["aresetn"].eq(~ResetSignal()),
        ]

    def pass_through(self, wrapper: wiring.Component, members: Mapping[str, wiring.Member]) -> None:
        """Connect these pins to the wrapper's of the same names."""
        for name, member in members.items():
            outer, inner = getattr(wrapper, name), self.signals[name]
            if name not in ("aclk", "aresetn"):
                self._m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)

    def pin(self, port: AxisPort, name: str) -> Signal:
        return self.signals[f"{port.prefix}_{name}"]

    def transfer(self, port: AxisPort) -> Value:
        return self.pin(port, "tvalid") & self.pin(port, "tready")

    def word(self, port: AxisPort) -> Value:
        """`tdata`, then `tlast` and, where the port has it, `tuser`."""
        names = ("tdata", "tlast", "tuser")[: 1 + len(port.port.flags)]
        return Cat(self.pin(port, name) for name in names)

    def pack(self, port: AxisPort, payload: data.View) -> Value:
        """A stream's payload, laid out like `word`."""
        tdata = Signal(8 * port.data_bytes)
        self._m.d.comb += [tdata[lane.bits].eq(payload[lane.field.name]) for lane in port.lanes]
        return Cat(tdata, *(payload[flag.name] for flag in port.port.flags))

    def feed(self, port: AxisPort, source: stream.Interface) -> None:
        """Drive an input port from a stream."""
        self._m.d.comb += [
            self.word(port).eq(self.pack(port, source.payload)),
            self.pin(port, "tvalid").eq(source.valid),
            source.ready.eq(self.pin(port, "tready")),
        ]
