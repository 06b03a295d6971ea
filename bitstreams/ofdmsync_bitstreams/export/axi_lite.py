"""`<top>_axil`: a wrapper with AXI4-Lite registers in place of the core's `settings` stream.

Software writes a word's fields, pushes the word into a FIFO, and commands when it is to apply.
"""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.export.registers import (
    ADDRESS_BITS,
    PRODUCT,
    Command,
    Offset,
    RegisterMap,
    State,
)
from ofdmsync_bitstreams.instance import AxiWrapper, DesignInstance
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


class AxiLiteTop(AxiWrapper):
    s_axi_awaddr: Signal
    s_axi_awvalid: Signal
    s_axi_awready: Signal
    s_axi_wdata: Signal
    s_axi_wstrb: Signal
    s_axi_wvalid: Signal
    s_axi_wready: Signal
    s_axi_bvalid: Signal
    s_axi_bready: Signal
    s_axi_araddr: Signal
    s_axi_arvalid: Signal
    s_axi_arready: Signal
    s_axi_rdata: Signal
    s_axi_rvalid: Signal
    s_axi_rready: Signal

    def __init__(self, design: Design, registers: RegisterMap) -> None:
        self._design, self._map = design, registers
        streams = tuple(port for port in design.ports if port != registers.settings)
        self._streams = dict(axis_signature(streams).members)
        super().__init__(self._streams | {f"s_axi_{name}": pin for name, pin in _BUS.items()})

    def elaborate(self, platform: object) -> Module:
        m, settings = self.clocked_module(), self._map.settings
        core = DesignInstance(m, self._design)
        tuser = f"{self._map.update_port.prefix}_tuser"
        core.pass_through(self, {k: pin for k, pin in self._streams.items() if k != tuser})
        m.submodules.queue = queue = Fifo(layout(settings.port), self._map.depth)
        core.feed(settings, queue.o)

        self._accept_writes(m)
        command = self._command(m)
        m.d.comb += [
            queue.i.valid.eq(command[Command.PUSH]),
            queue.i.payload.last.eq(command[Command.LAST]),
        ]
        armed = self._apply(m, core, command)
        queued, dropped = Signal(range(self._map.depth + 1)), Signal()
        ignored = (queue.i.valid & ~queue.i.ready) | (
            armed & (command[Command.APPLY_NOW] | command[Command.APPLY_AT_BURST])
        )
        m.d.sync += [
            queued.eq(queued + moves(queue.i) - moves(queue.o)),
            dropped.eq(ignored | (dropped & ~command[Command.CLEAR])),
        ]
        flags = {
            State.FULL: ~queue.i.ready,
            State.QUEUED: queued.any(),
            State.ARMED: armed,
            State.DROPPED: dropped,
        }
        readable: dict[int, Value | int] = {
            Offset.PRODUCT: PRODUCT,
            Offset.CONFIG: self._map.config_id,
            Offset.STATE: sum(Mux(level, flag.value, 0) for flag, level in flags.items()),
        }
        self._answer_reads(m, readable | self._field_registers(m, queue.i.payload))
        return m

    def _accept_writes(self, m: Module) -> None:
        """Address and data are taken together, on the clock that has `awready`."""
        awready, bvalid = self.s_axi_awready, self.s_axi_bvalid
        m.d.comb += self.s_axi_wready.eq(awready)
        m.d.sync += [
            awready.eq(self.s_axi_awvalid & self.s_axi_wvalid & ~awready & ~bvalid),
            bvalid.eq(awready | (bvalid & ~self.s_axi_bready)),
        ]

    def _write_strobe(self, offset: int, byte: int) -> Value:
        addressed = self.s_axi_awaddr[2:] == offset // 4
        return self.s_axi_awready & addressed & self.s_axi_wstrb[byte]

    def _command(self, m: Module) -> dict[Command, Value]:
        """Each bit written to COMMAND, as a pulse of one clock."""
        pulses = Signal(len(Command))
        m.d.sync += pulses.eq(Mux(self._write_strobe(Offset.COMMAND, 0), self.s_axi_wdata, 0))
        return {bit: pulses[bit.bit_length() - 1] for bit in Command}

    def _field_registers(self, m: Module, word: data.View) -> dict[int, Value]:
        """Drives `word`; gives what each register reads as."""
        fields = self._map.settings.port.fields
        held = {field.name: Signal(shape(field), name=f"field_{field.name}") for field in fields}
        m.d.comb += [word[name].eq(code) for name, code in held.items()]
        for register in self._map.fields:
            code = held[register.field.name][register.first_bit :][:32]
            for byte, low in enumerate(range(0, len(code), 8)):
                with m.If(self._write_strobe(register.offset, byte)):
                    m.d.sync += code[low : low + 8].eq(self.s_axi_wdata[low:])
        return {r.offset: held[r.field.name].shift_right(r.first_bit) for r in self._map.fields}

    def _apply(self, m: Module, core: DesignInstance, command: dict[Command, Value]) -> Value:
        """On an apply command, raises `tuser` for one word. Gives whether that is still pending."""
        port = self._map.update_port
        requested, at_burst, update, was_mid_burst = (Signal() for _ in range(4))
        mid_burst = Mux(core.transfer(port), ~core.pin(port, "tlast"), was_mid_burst)
        m.d.sync += was_mid_burst.eq(mid_burst)
        m.d.comb += core.pin(port, "tuser").eq(getattr(self, f"{port.prefix}_tuser") | update)
        # AXI4-Stream forbids a change to `tuser` while a word waits for `tready`.
        between_words = ~core.pin(port, "tvalid") | core.pin(port, "tready")
        with m.If(update):
            m.d.sync += update.eq(~core.transfer(port))
        with m.Elif(~requested):
            m.d.sync += [
                requested.eq(command[Command.APPLY_NOW] | command[Command.APPLY_AT_BURST]),
                at_burst.eq(command[Command.APPLY_AT_BURST] & self._map.has_bursts),
            ]
        with m.Elif(between_words & ~(at_burst & mid_burst)):
            m.d.sync += [update.eq(1), requested.eq(0)]
        with m.Elif(at_burst & command[Command.CANCEL]):
            m.d.sync += requested.eq(0)
        return requested | update

    def _answer_reads(self, m: Module, readable: dict[int, Value | int]) -> None:
        m.d.comb += self.s_axi_arready.eq(~self.s_axi_rvalid)
        with m.If(self.s_axi_rvalid):
            m.d.sync += self.s_axi_rvalid.eq(~self.s_axi_rready)
        with m.Elif(self.s_axi_arvalid):
            m.d.sync += [self.s_axi_rvalid.eq(1), self.s_axi_rdata.eq(0)]
            for offset, value in readable.items():
                with m.If(self.s_axi_araddr[2:] == offset // 4):
                    m.d.sync += self.s_axi_rdata.eq(value)
