"""A design with AXI4-Lite registers in place of its `settings` stream."""

from typing import Any

from amaranth import ClockDomain, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.export.registers import (
    ADDRESS_BITS,
    PRODUCT,
    Command,
    Offset,
    RegisterMap,
    State,
)
from ofdmsync_bitstreams.pins import Pins
from ofdmsync_hdl.core import layout, shape
from ofdmsync_hdl.design import Design, axis_signature
from ofdmsync_hdl.streams import Fifo, moves

_BUS = {
    **{"awaddr": In(ADDRESS_BITS), "awvalid": In(1), "awready": Out(1)},
    **{"wdata": In(32), "wstrb": In(4), "wvalid": In(1), "wready": Out(1)},
    **{"bresp": Out(2), "bvalid": Out(1), "bready": In(1)},
    **{"araddr": In(ADDRESS_BITS), "arvalid": In(1), "arready": Out(1)},
    **{"rdata": Out(32), "rresp": Out(2), "rvalid": Out(1), "rready": In(1)},
}


class Front(wiring.Component):
    def __init__(self, design: Design, registers: RegisterMap) -> None:
        self._design, self._map = design, registers
        streams = tuple(port for port in design.ports if port != registers.settings)
        self._streams = dict(axis_signature(streams).members)
        super().__init__(self._streams | {f"s_axi_{name}": pin for name, pin in _BUS.items()})

    def elaborate(self, platform: Any) -> Module:
        m, settings = Module(), self._map.settings
        m.domains.sync = sync = ClockDomain(local=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
        pins = Pins(m, self._design)
        marking = f"{self._map.marked.prefix}_tuser"
        pins.pass_through(self, {k: pin for k, pin in self._streams.items() if k != marking})
        m.submodules.queue = queue = Fifo(layout(settings.port), self._map.depth)
        pins.feed(settings, queue.o)

        self._accept_writes(m)
        command = self._command(m)
        m.d.comb += [
            queue.i.valid.eq(command[Command.PUSH]),
            queue.i.payload.last.eq(command[Command.LAST]),
        ]
        armed = self._mark(m, pins, command)
        queued, dropped = Signal(range(self._map.depth + 1)), Signal()
        refused = (queue.i.valid & ~queue.i.ready) | (
            armed & (command[Command.APPLY_NOW] | command[Command.APPLY_AT_BURST])
        )
        m.d.sync += [
            queued.eq(queued + moves(queue.i) - moves(queue.o)),
            dropped.eq(refused | (dropped & ~command[Command.CLEAR])),
        ]
        flags = {
            State.FULL: ~queue.i.ready,
            State.QUEUED: queued.any(),
            State.ARMED: armed,
            State.DROPPED: dropped,
        }
        readable: dict[int, Any] = {
            Offset.PRODUCT: PRODUCT,
            Offset.CONFIG: self._map.config_id,
            Offset.STATE: sum(Mux(level, flag.value, 0) for flag, level in flags.items()),
        }
        self._answer_reads(m, readable | self._field_registers(m, queue.i.payload))
        return m

    def _accept_writes(self, m: Module) -> None:
        """Address and data are taken together, on the clock that has `awready`."""
        taking, answering = self.s_axi_awready, self.s_axi_bvalid
        m.d.comb += self.s_axi_wready.eq(taking)
        m.d.sync += [
            taking.eq(self.s_axi_awvalid & self.s_axi_wvalid & ~taking & ~answering),
            answering.eq(taking | (answering & ~self.s_axi_bready)),
        ]

    def _writes(self, offset: int, byte: int) -> Value:
        addressed = self.s_axi_awaddr[2:] == offset // 4
        return self.s_axi_awready & addressed & self.s_axi_wstrb[byte]

    def _command(self, m: Module) -> dict[Command, Value]:
        """Each bit is high for one clock."""
        pulses = Signal(len(Command))
        m.d.sync += pulses.eq(Mux(self._writes(Offset.COMMAND, 0), self.s_axi_wdata, 0))
        return {bit: pulses[bit.bit_length() - 1] for bit in Command}

    def _field_registers(self, m: Module, word: Any) -> dict[int, Value]:
        """Drives `word`; gives what each register reads as."""
        fields = self._map.settings.port.fields
        held = {field.name: Signal(shape(field), name=f"field_{field.name}") for field in fields}
        m.d.comb += [word[name].eq(code) for name, code in held.items()]
        for register in self._map.fields:
            code = held[register.field.name][register.first_bit :][:32]
            for byte, low in enumerate(range(0, len(code), 8)):
                with m.If(self._writes(register.offset, byte)):
                    m.d.sync += code[low : low + 8].eq(self.s_axi_wdata[low:])
        return {r.offset: held[r.field.name].shift_right(r.first_bit) for r in self._map.fields}

    def _mark(self, m: Module, pins: Pins, command: dict[Command, Value]) -> Value:
        """Sets `update` on one word when asked to; gives whether that is still to come."""
        port = self._map.marked
        asked, at_burst, mark, was_mid_burst = (Signal() for _ in range(4))
        mid_burst = Mux(pins.moves(port), ~pins.pin(port, "tlast"), was_mid_burst)
        m.d.sync += was_mid_burst.eq(mid_burst)
        m.d.comb += pins.pin(port, "tuser").eq(getattr(self, f"{port.prefix}_tuser") | mark)
        # A word that is on offer must not change.
        between_words = ~pins.pin(port, "tvalid") | pins.pin(port, "tready")
        with m.If(mark):
            m.d.sync += mark.eq(~pins.moves(port))
        with m.Elif(~asked):
            m.d.sync += [
                asked.eq(command[Command.APPLY_NOW] | command[Command.APPLY_AT_BURST]),
                at_burst.eq(command[Command.APPLY_AT_BURST]),
            ]
        with m.Elif(between_words & ~(at_burst & mid_burst)):
            m.d.sync += [mark.eq(1), asked.eq(0)]
        return asked | mark

    def _answer_reads(self, m: Module, readable: dict[int, Any]) -> None:
        m.d.comb += self.s_axi_arready.eq(~self.s_axi_rvalid)
        with m.If(self.s_axi_rvalid):
            m.d.sync += self.s_axi_rvalid.eq(~self.s_axi_rready)
        with m.Elif(self.s_axi_arvalid):
            m.d.sync += [self.s_axi_rvalid.eq(1), self.s_axi_rdata.eq(0)]
            for offset, value in readable.items():
                with m.If(self.s_axi_araddr[2:] == offset // 4):
                    m.d.sync += self.s_axi_rdata.eq(value)
