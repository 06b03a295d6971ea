"""A design with a stream of bytes for each input, and one for all of its outputs."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.instance import DesignInstance
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_hdl.design import Design
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import moves


class BytePorts(wiring.Component):
    """An input word is a record of `AxisPort.pack`. An output word is a byte of
    `tlast | number << 1`, with the number of its port, and then `tdata`.

    `quiet` says that for `Timing.quiet_limit` clocks no input has moved and no output has had a
    word on offer. A core that waits for room on `o` is therefore never quiet.
    """

    i: list[stream.Interface]
    o: stream.Interface
    quiet: Signal

    def __init__(self, design: Design) -> None:
        self._design, octets = design, stream.Signature(8)
        super().__init__(
            {"i": In(octets).array(len(design.inputs)), "o": Out(octets), "quiet": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m, design = Module(), self._design
        core = DesignInstance(m, design)
        for port, source in zip(design.inputs, self.i, strict=True):
            _assemble(m, core, port, source)
        self._serialise(m, core)

        limit = design.timing.quiet_limit
        active, clocks_left = Signal(), Signal(range(-1, limit + 1), init=limit)
        events = [
            *(moves(source) for source in self.i),
            *(core.transfer(port) for port in design.inputs),
            *(core.pin(port, "tvalid") for port in design.outputs),
        ]
        m.d.sync += active.eq(Cat(events).any())
        m.d.comb += self.quiet.eq(clocks_left[-1])
        with m.If(active):
            m.d.sync += clocks_left.eq(limit)
        with m.Elif(~self.quiet):
            m.d.sync += clocks_left.eq(clocks_left - 1)
        return m

    def _serialise(self, m: Module, core: DesignInstance) -> None:
        """The outputs take turns. A word is read where the core holds it, and only then taken."""
        outputs = self._design.outputs
        number = Signal(range(len(outputs)))
        index = Signal(range(1 + max(port.data_bytes for port in outputs)))
        offered, is_final, taken = Signal(), Signal(), Signal()
        picked = []
        for n, port in enumerate(outputs):
            record = Cat(core.pin(port, "tlast"), Const(n, 7), core.pin(port, "tdata"))
            picked.append(_pick(m, [record[at : at + 8] for at in range(0, len(record), 8)], index))
            m.d.sync += core.pin(port, "tready").eq(taken & (number == n))
            with m.If(number == n):
                m.d.sync += [
                    offered.eq(core.pin(port, "tvalid")),
                    is_final.eq(index == port.data_bytes),
                ]
        m.d.comb += self.o.payload.eq(_pick(m, picked, number))

        fetch_clocks = _stages(index) + _stages(number)
        clocks = Signal(range(fetch_clocks))
        with m.FSM():
            with m.State("CHECK"):
                with m.If(offered):
                    m.next = "FETCH"
                with m.Else():
                    m.next = "NEXT_PORT"
            with m.State("FETCH"):
                m.d.sync += clocks.eq(clocks + 1)
                with m.If(clocks == fetch_clocks - 1):
                    m.d.sync += clocks.eq(0)
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += [self.o.valid.eq(1), taken.eq(self.o.ready & is_final)]
                with m.If(taken):
                    m.next = "NEXT_PORT"
                with m.Elif(self.o.ready):
                    m.d.sync += index.eq(index + 1)
                    m.next = "FETCH"
            with m.State("NEXT_PORT"):
                m.d.sync += [index.eq(0), number.eq(Mux(number == len(outputs) - 1, 0, number + 1))]
                m.next = "SETTLE"
            with m.State("SETTLE"):  # `offered` is a clock late
                m.next = "CHECK"


def _pick(m: Module, choices: list[Value], select: Value) -> Value:
    """`choices[select]`, at most `_stages(select)` clocks later: a tree of 4-way multiplexers."""
    pipe = FreeRunning(m)
    while len(choices) > 1:
        groups = (Array(choices[at : at + 4]) for at in range(0, len(choices), 4))
        choices = [pipe.register(Value.cast(group[select[:2]]), name="picked") for group in groups]
        select = select[2:]
    return choices[0]


def _stages(select: Value) -> int:
    return (len(select) + 1) // 2


def _assemble(m: Module, core: DesignInstance, port: AxisPort, source: stream.Interface) -> None:
    """Shift bytes into a word, which stays on offer whatever the other inputs do."""
    record = Signal(8 * (port.data_bytes + 1), name=f"{port.name}_record", reset_less=True)
    count = Signal(range(port.data_bytes + 1), name=f"{port.name}_bytes")
    valid, is_final = core.pin(port, "tvalid"), count == port.data_bytes
    m.d.comb += [core.word(port).eq(record), source.ready.eq(~valid)]
    with m.If(core.transfer(port)):
        m.d.sync += valid.eq(0)
    with m.If(moves(source)):
        m.d.sync += [
            record.eq(Cat(record[8:], source.payload)),
            count.eq(Mux(is_final, 0, count + 1)),
            valid.eq(is_final),
        ]
