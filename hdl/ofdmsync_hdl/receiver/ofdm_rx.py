"""`ofdm-rx`: the demodulator, and a planner that follows the link."""

from amaranth import Module, Shape, Signal, Value
from amaranth.lib import stream
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.receiver.symbols import Kind
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.ram import Ram
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.receiver.demodulator import Demodulator
from ofdmsync_hdl.receiver.state import count_cycles
from ofdmsync_hdl.streams import SettingsGate, forward, moves


class OfdmRx(Core[OfdmRxConfig]):
    """`samples` in; for each burst its `channel`, its `carriers`, and then a `result`."""

    samples: stream.Interface
    settings: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.demodulator = demodulator = Demodulator(c.demodulator)
        forward(m, demodulator.tail, self.result)
        forward(m, demodulator.carriers, self.carriers)
        forward(m, demodulator.channel, self.channel)
        if c.max_symbols:
            self._plan(m, demodulator, self._length_as_set(m, demodulator))
        else:
            forward(m, self.samples, demodulator.samples)
            self._plan(m, demodulator, c.symbols)
        return m

    def _plan(self, m: Module, demodulator: Demodulator, length: Value | int) -> None:
        c, most = self.config, self.config.demodulator.most_symbols
        m.submodules.rows = rows = Table(c.rows, Shape.cast(range(c.rows.max() + 1)))
        symbols = Loop("symbols", most, Step("symbol", drain=8))
        burst = Group("burst", symbols, Group("whole", Step("end", drain=1)))
        with Sequencer(m, Schedule(Step("head", drain=2), burst)) as steps:
            head = steps.receive("head", demodulator.head)
            steps.only_if("burst", ~head["last"].keep())

            flow = steps.run("symbol")
            place = count_cycles(m, len(c.rows), head.step.active, flow.step.done)
            slot = count_cycles(m, len(c.link.prefixes), head.step.active, flow.step.done, first=1)
            decisions = len(c.demodulator.symbols.modulations)
            row = rows.read(flow.steady(place))
            flow.send(demodulator.plan, kind=Kind.DATA, row=row, modulation=decisions, prefix=slot)
            cut = steps.receive("symbol", demodulator.symbol)["cut"].keep()

            left = Signal(most.bit_length())
            with m.If(flow.step.start):
                m.d.sync += left.eq(left - 1)
            with m.If(moves(demodulator.head)):
                m.d.sync += [left.eq(length), cut.eq(0)]
            steps.only_if("symbols", left.any() & ~cut)
            steps.only_if("whole", ~cut)
            steps.run("end").send(demodulator.plan, kind=Kind.END)

    def _length_as_set(self, m: Module, demodulator: Demodulator) -> Value:
        """That of the burst on `head`. A memory holds the setting of each recent block."""
        c, head, taken = self.config, demodulator.head, demodulator.samples
        m.submodules.gate = gate = SettingsGate(*map(layout, c.inputs))
        forward(m, self.settings, gate.settings)
        forward(m, gate.o, taken)
        length = Signal.like(self.settings.payload.symbols, init=c.symbols)
        with m.If(moves(self.settings)):
            m.d.sync += length.eq(self.settings.payload.symbols)

        # The next recording must not write its blocks while a burst of this one may ask for them.
        closed, bits = Signal(), c.demodulator.size_bits
        forward(m, self.samples, gate.i, unless=closed)
        blocks = ceil_log2(c.demodulator.acquire.ring_depth // c.link.fft_size + 2)
        count = Signal(bits + blocks)
        with m.If(moves(head) & head.payload.last):
            m.d.sync += [closed.eq(0), count.eq(0)]
        with m.If(moves(taken)):
            m.d.sync += [closed.eq(taken.payload.last), count.eq(count + 1)]

        lengths = Ram(m, len(length), 1 << blocks)
        lengths.write(count[bits:], length, moves(taken) & (count[:bits] == 0))
        return lengths.read_async(head.payload.sample[bits:])
