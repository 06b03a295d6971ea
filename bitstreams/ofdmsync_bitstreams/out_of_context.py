"""A design measured on its own: no I/O buffers, and a register on every pin."""

from amaranth import ClockDomain, ClockSignal, Instance, Module, Signal
from amaranth.lib import wiring

from ofdmsync_hdl.design import Design, axis_signature, to_verilog

# The other open cores in the manual were routed with this target and seed; others do not compare.
ROUTE_OPTIONS = ("--out-of-context", "--freq", "200", "--timing-allow-fail")
TOP = "wrapper"


class _RegisteredPins(wiring.Component):
    """Makes the paths through the design's pins count towards its clock."""

    aclk: Signal

    def __init__(self, design: Design) -> None:
        self._top = design.top
        super().__init__(axis_signature(design.ports))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = ClockDomain(reset_less=True, local=True)
        m.d.comb += ClockSignal().eq(self.aclk)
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


def sources(design: Design) -> dict[str, str]:
    return {"design.v": design.verilog, "wrapper.v": to_verilog(_RegisteredPins(design), TOP)}
