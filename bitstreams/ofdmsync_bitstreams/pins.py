"""A design's Verilog as a part of an Amaranth module."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import stream, wiring

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_hdl.design import Design, axis_signature


class Pins:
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
        ways = [
            ("i" if pin.flow == wiring.In else "o", name, self.signals[name])
            for name, pin in members.items()
        ]
        m.submodules.core = Instance(design.top, *ways)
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

    def moves(self, port: AxisPort) -> Value:
        return self.pin(port, "tvalid") & self.pin(port, "tready")

    def word(self, port: AxisPort) -> Value:
        """`tdata`, then `tlast` and, where the port has it, `tuser`."""
        names = ("tdata", "tlast", "tuser")[: 1 + len(port.port.flags)]
        return Cat(self.pin(port, name) for name in names)

    def padded(self, port: AxisPort, payload: Any) -> Value:
        """A stream's payload, laid out like `word`."""
        data = Signal(8 * port.data_bytes)
        self._m.d.comb += [data[lane.bits].eq(payload[lane.field.name]) for lane in port.lanes]
        return Cat(data, *(payload[flag.name] for flag in port.port.flags))

    def feed(self, port: AxisPort, source: stream.Interface) -> None:
        self._m.d.comb += [
            self.word(port).eq(self.padded(port, source.payload)),
            self.pin(port, "tvalid").eq(source.valid),
            source.ready.eq(self.pin(port, "tready")),
        ]
