"""`<top>_dma`: a wrapper with one stream of packets in place of all outputs."""

from collections.abc import Iterator, Mapping

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.export.facts import Facts
from ofdmsync_bitstreams.instance import AxiWrapper, DesignInstance
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.dma import DmaOptions, PacketFormat, Record, Slot
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_hdl.design import Design
from ofdmsync_hdl.dma import Packetiser

_STRUCT_CODES = {1: "b", 2: "h", 4: "i", 8: "q"}


def packet_format(
    config: CoreConfig, facts: Facts, options: DmaOptions, events: tuple[Port, ...] = ()
) -> PacketFormat:
    """`events` are further outputs, whose words belong to no burst."""
    names = [port.name for port in config.outputs + events]
    for name in options.ports or ():
        require(name in names, f"this core has no output {name!r}: {suggest(name, names)}")
    wanted = {"result", *(names if options.ports is None else options.ports)}
    require(wanted & set(names), f"the stream would carry nothing: set ports to {names[0]}")
    rules = {port.name: facts.framing(port.name) for port in config.outputs}
    rules.pop("result", None)
    sent = (port for port in config.outputs + events if port.name in wanted)
    return PacketFormat(options.bits, tuple((port, rules.get(port.name)) for port in sent))


def members(record: Record) -> Iterator[Slot | int]:
    """What follows a record's first byte: slots, and bytes of padding."""
    end = 1
    for slot in record.slots:
        yield from [slot.offset - end] * (slot.offset > end)
        yield slot
        end = slot.offset + slot.size
    yield from [record.size - end] * (record.size > end)


def c_type(slot: Slot) -> str:
    return f"{'' if slot.field.signed else 'u'}int{8 * slot.size}_t"


def struct_format(record: Record) -> str:
    """For Python's `struct`, which then skips the first byte."""

    def code(member: Slot | int) -> str:
        if isinstance(member, int):
            return f"{member}x"
        letter = _STRUCT_CODES[member.size]
        return letter if member.field.signed else letter.upper()

    return "<x" + "".join(map(code, members(record)))


class DmaTop(AxiWrapper):
    """Wraps the module `design.top`, whose pins are `inner` and whose outputs are `outputs`."""

    m_axis_dma_tdata: Signal
    m_axis_dma_tkeep: Signal
    m_axis_dma_tlast: Signal
    m_axis_dma_tvalid: Signal
    m_axis_dma_tready: Signal

    def __init__(
        self,
        design: Design,
        inner: Mapping[str, wiring.Member],
        outputs: tuple[AxisPort, ...],
        format: PacketFormat,
    ) -> None:
        self._design, self._inner, self._outputs, self._format = design, inner, outputs, format
        self._passed = {name: pin for name, pin in inner.items() if not name.startswith("m_axis_")}
        pins = {"tdata": Out(format.bits), "tkeep": Out(format.bits // 8), "tlast": Out(1)}
        pins |= {"tvalid": Out(1), "tready": In(1)}
        super().__init__(self._passed | {f"m_axis_dma_{name}": pin for name, pin in pins.items()})

    def elaborate(self, platform: object) -> Module:
        m = self.clocked_module()
        core = DesignInstance(m, self._design, self._inner)
        core.pass_through(self, self._passed)
        m.submodules.packetiser = packetiser = Packetiser(self._format)
        for port in self._outputs:
            if port.name not in packetiser.signature.members:
                m.d.comb += core.pin(port, "tready").eq(1)
                continue
            sink, tdata = getattr(packetiser, port.name), core.pin(port, "tdata")
            m.d.comb += [
                *(sink.payload[lane.field.name].eq(tdata[lane.bits]) for lane in port.lanes),
                sink.payload.last.eq(core.pin(port, "tlast")),
                sink.valid.eq(core.pin(port, "tvalid")),
                core.pin(port, "tready").eq(sink.ready),
            ]
        m.d.comb += [
            self.m_axis_dma_tdata.eq(packetiser.packets.payload.data),
            self.m_axis_dma_tkeep.eq(-1),
            self.m_axis_dma_tlast.eq(packetiser.packets.payload.last),
            self.m_axis_dma_tvalid.eq(packetiser.packets.valid),
            packetiser.packets.ready.eq(self.m_axis_dma_tready),
        ]
        return m
