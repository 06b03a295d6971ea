"""`ofdm-rx`: the chain of stages, and a frame controller that follows the link."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.data import View
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.receiver.frame import NO_DECISIONS, Kind, Spatial
from ofdmsync_golden.config.receiver.ofdm_rx import STEERED_MODULATIONS, OfdmRxConfig
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.parts.ram import Ram, Rom
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.receiver.chain import Chain
from ofdmsync_hdl.receiver.equalise import forward_weighted
from ofdmsync_hdl.streams import SettingsGate, forward, moves


class OfdmRx(Core[OfdmRxConfig]):
    """`samples` in; for each burst its `channel`, its `carriers`, and then a `result`."""

    samples: stream.Interface
    settings: stream.Interface
    steering: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.chain = chain = Chain(c.demodulator)
        forward(m, chain.tails, self.result)
        forward_weighted(m, chain.carriers, self.carriers)
        forward(m, chain.channel, self.channel)
        if c.max_symbols:
            self._control(m, chain, self._length_as_set(m, chain))
        else:
            forward(m, self.samples, chain.samples)
            self._control(m, chain, c.symbols)
        return m

    def _control(self, m: Module, chain: Chain, length: Value | int) -> None:
        c, plan = self.config, chain.plans.payload
        left = Signal(c.demodulator.most_symbols.bit_length())
        place, is_steered = Signal(range(max(len(c.rows), 2))), Signal()
        rows = Rom(m, c.rows.tolist(), len(plan.row))
        m.d.comb += plan.row.eq(FreeRunning(m).register(rows.read(place)))
        is_second = self._spatial(m, chain)
        with m.FSM():
            with m.State("head"):
                m.d.comb += chain.heads.ready.eq(1)
                m.d.sync += [
                    left.eq(length),
                    place.eq(0),
                    plan.prefix.eq(0),
                    is_steered.eq(c.steered),
                ]
                m.d.sync += plan.modulation.eq(len(c.demodulator.equalise.slicer.modulations))
                with m.If(chain.heads.valid & ~chain.heads.payload.last):
                    m.next = "count"
            with m.State("count"):
                m.d.sync += [plan.kind.eq(Mux(left == 0, Kind.END, Kind.DATA)), left.eq(left - 1)]
                m.next = "steer"
            with m.State("steer"):
                m.next = "plan"
                if c.steered:
                    self._steer(m, plan, is_steered, is_second)
            with m.State("plan"):
                m.d.comb += chain.plans.valid.eq(1)
                with m.If(chain.plans.ready & (plan.kind == Kind.END)):
                    m.next = "discard"
                with m.Elif(chain.plans.ready):
                    m.d.sync += place.eq(_following(place, len(c.rows)))
                    m.d.sync += plan.prefix.eq(_following(plan.prefix, len(c.link.prefixes)))
                    m.next = "answer"
            with m.State("answer"), m.If(chain.answers.valid):
                m.d.comb += chain.answers.ready.eq(1)
                m.d.sync += left.eq(Mux(chain.answers.payload.cut, 0, left))
                m.next = "count"
            with m.State("discard"):
                with m.If(~is_steered):
                    m.next = "head"
                if c.steered:
                    m.d.comb += self.steering.ready.eq(is_steered)
                    with m.If(self.steering.valid & self.steering.payload.last):
                        m.d.sync += is_steered.eq(0)

    def _spatial(self, m: Module, chain: Chain) -> Value:
        """Drives that field of each plan, and tells whether it is the second of a pair."""
        scheme, plan = self.config.link.spatial, chain.plans.payload
        if scheme == "streams":
            m.d.comb += plan.spatial.eq(Spatial.STREAMS)
        if scheme != "alamouti":
            return Const(0)
        is_second = Signal()
        m.d.comb += plan.spatial.eq(Mux(is_second, Spatial.PAIR_SECOND, Spatial.PAIR_FIRST))
        with m.If(moves(chain.plans)):
            m.d.sync += is_second.eq(~is_second & (plan.kind != Kind.END))
        return is_second

    def _steer(self, m: Module, plan: View, is_steered: Signal, is_second: Value) -> None:
        """Take the user's word on the next symbol, unless the burst has ended anyway."""
        word = self.steering.payload
        with m.If(plan.kind != Kind.END):
            m.d.comb += self.steering.ready.eq(1)
            is_known = word.modulation <= len(STEERED_MODULATIONS)
            with m.If(~is_second):  # a pair has its first symbol's
                m.d.sync += plan.modulation.eq(Mux(is_known, word.modulation, NO_DECISIONS))
            with m.If(~self.steering.valid):
                m.next = "steer"
            with m.Elif(word.last):
                m.d.sync += [plan.kind.eq(Kind.END), is_steered.eq(0)]

    def _length_as_set(self, m: Module, chain: Chain) -> Value:
        """That of the burst on `heads`. A memory holds the setting of each recent block."""
        c, head, taken = self.config, chain.heads, chain.samples
        m.submodules.gate = gate = SettingsGate(*map(layout, c.inputs))
        forward(m, self.settings, gate.settings)
        forward(m, gate.o, taken)
        length = Signal.like(self.settings.payload.symbols, init=c.symbols)
        with m.If(moves(self.settings)):
            m.d.sync += length.eq(self.settings.payload.symbols)

        # The next recording must not write its blocks while a burst of this one may ask for them.
        closed, bits = Signal(), c.demodulator.frame.size_bits
        forward(m, self.samples, gate.i, unless=closed)
        blocks = ceil_log2(c.demodulator.acquire.ring_depth // c.link.fft_size + 2)
        count = Signal(bits + blocks)
        with m.If(moves(head) & head.payload.last):
            m.d.sync += [closed.eq(0), count.eq(0)]
        with m.If(moves(taken)):
            m.d.sync += [closed.eq(taken.payload.last), count.eq(count + 1)]

        lengths = Ram(m, len(length), 1 << blocks)
        lengths.write(count[bits:], length, moves(taken) & (count[:bits] == 0))
        length = lengths.read_async(head.payload.sample[bits:])
        return Mux(length > c.max_symbols, c.max_symbols, length)


def _following(count: Value, period: int) -> Value:
    return Mux(count == period - 1, 0, count + 1)
