"""The packet decoder: it plans the chain's symbols, and turns their carriers into bytes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.hdl import ValueLike
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import (
    SHORT_GUARD_DELAY,
    DecoderConfig,
    modulation_code,
)
from ofdmsync_golden.config.wifi.decoding import ORDERS
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.viterbi.trellis import Trellis
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.receiver.soft_bits import SoftBits
from ofdmsync_hdl.streams import forward, moves
from ofdmsync_hdl.wifi.deinterleaver import STEP_BITS, Deinterleaver
from ofdmsync_hdl.wifi.descrambler import Descrambler
from ofdmsync_hdl.wifi.headers import HeaderReader
from ofdmsync_hdl.wifi.marks import Marks
from ofdmsync_hdl.wifi.requests import Requests

_HEADER_FIELDS = "format", "mcs", "short_guard", "aggregate", "length"


class Decoder(Core[DecoderConfig]):
    """Plans a packet's symbols from its headers, and turns their `carriers` into its bytes."""

    carriers: stream.Interface
    answers: stream.Interface
    heads: stream.Interface
    plans: stream.Interface
    psdu: stream.Interface
    verdict: stream.Interface

    def __init__(self, config: DecoderConfig) -> None:
        super().__init__(config)
        self._requests = Requests(config)
        self._soft_bits = SoftBits(config.soft_bits)
        self._marks = Marks(config.soft_bits.demapper.port("soft"))
        self._deinterleaver = Deinterleaver(config)
        self._headers = HeaderReader()
        self._descrambler = Descrambler()
        self._in_data = Signal()
        """The PSDU's codeword has been launched."""
        self._launch = Signal()
        self._countdown = Signal(STEP_BITS)
        """Two less than the PSDU's steps. All counts are even, so it turns negative in time."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._connect(m)
        self._steer(m)
        return m

    def _connect(self, m: Module) -> None:
        m.submodules.requests = requests = self._requests
        m.submodules.soft_bits = soft_bits = self._soft_bits
        m.submodules.marks = marks = self._marks
        m.submodules.deinterleaver = deinterleaver = self._deinterleaver
        m.submodules.viterbi = viterbi = Trellis(self.config.viterbi)
        m.submodules.headers = headers = self._headers
        m.submodules.descrambler = descrambler = self._descrambler
        forward(m, requests.plan, self.plans)
        forward(m, self.answers, requests.answer)
        forward(m, soft_bits.soft, deinterleaver.soft)
        forward(m, deinterleaver.steps, viterbi.steps)
        forward(m, descrambler.psdu, self.psdu)
        decoded = viterbi.decoded
        m.d.comb += [
            soft_bits.carriers.payload.eq(self.carriers.payload),
            soft_bits.carriers.valid.eq(self.carriers.valid & requests.expecting),
            self.carriers.ready.eq(soft_bits.carriers.ready & requests.expecting),
            soft_bits.head.eq(self.heads.payload),
            soft_bits.opens.eq(self.heads.ready),
            requests.entered.eq(moves(self.carriers) & self.carriers.payload.last),
            requests.judged.eq(marks.judged),
            marks.carrier.eq(soft_bits.soft.payload),
            marks.counts.eq(moves(soft_bits.soft)),
            headers.byte.eq(decoded.payload),
            headers.counts.eq(decoded.valid & ~self._in_data),
            descrambler.decoded.payload.eq(decoded.payload),
            descrambler.decoded.valid.eq(decoded.valid & self._in_data),
            decoded.ready.eq(descrambler.decoded.ready | ~self._in_data),
        ]

    def _follow_header(self, m: Module) -> tuple[Signal, Signal]:
        """What the verdict's header fields imply: a plan's modulation, and a symbol's data bits.

        Until a header gives them they are zero, which is the mode of headers.
        """
        verdict, codeword, pipe = self.verdict.payload, self._deinterleaver.codeword, FreeRunning(m)
        mode = Cat(verdict.mcs[:3], verdict.format == phy.Format.HT)

        def of_mode(fact: Callable[[phy.Mode], int]) -> Signal:
            return pipe.register(Array(map(fact, phy.MODES))[mode])

        rotated = verdict.format != phy.Format.LEGACY
        of_header = Mux(rotated, 2 * phy.HEADER_MODE.data_bits - 2, phy.HEADER_MODE.data_bits - 2)
        m.d.comb += self._countdown.eq(verdict.length.shift_left(3) + (phy.coded_length(0) - 2))
        modulation = of_mode(modulation_code)
        m.d.comb += self._soft_bits.modulation.eq(of_mode(lambda each: modulation_code(each) - 1))
        with m.If(codeword.ready):
            m.d.sync += codeword.valid.eq(0)
        with m.If(self._launch):
            m.d.sync += [
                codeword.valid.eq(1),
                codeword.payload.header.eq(~self._in_data),
                codeword.payload.order.eq(Mux(self._in_data, mode, rotated * (len(ORDERS) - 1))),
                codeword.payload.countdown.eq(Mux(self._in_data, self._countdown, of_header)),
            ]
        return modulation, of_mode(lambda each: each.data_bits)

    def _steer(self, m: Module) -> None:
        requests, marks, headers = self._requests, self._marks, self._headers
        descrambler, verdict = self._descrambler, self.verdict.payload
        modulation, data_bits = self._follow_header(m)
        unasked, begun = Signal(signed(STEP_BITS + 1), reset_less=True), Signal()
        with m.If(requests.announced):
            m.d.sync += [unasked.eq(unasked - data_bits), begun.eq(1)]
            m.d.sync += verdict.symbols.eq(verdict.symbols + 1)
        clear = Signal()
        m.d.sync += [each.eq(0) for each in (requests.asked, self._launch, self._deinterleaver.cut)]
        m.d.comb += [each.clear.eq(clear) for each in (requests, descrambler, self._deinterleaver)]
        m.d.comb += [
            verdict.last.eq(verdict.status == Status.END),
            verdict.bytes.eq(descrambler.count),
            verdict.scrambler.eq(descrambler.scrambler),
            verdict.fcs_ok.eq(descrambler.fcs_ok & self._in_data & ~requests.cut),
        ]

        def ask(kind: Kind, then: str, **fields: ValueLike) -> None:
            m.d.sync += [requests.wish.eq(0), requests.wish.kind.eq(kind), requests.asked.eq(1)]
            m.d.sync += [requests.wish[name].eq(value) for name, value in fields.items()]
            m.next = then

        def end(status: Status) -> None:
            m.d.sync += verdict.status.eq(status)
            ask(Kind.END, "ending")

        def foreign(format: phy.Format) -> None:
            m.d.sync += verdict.format.eq(format)
            end(Status.UNSUPPORTED)

        def clear_header() -> None:
            m.d.sync += [verdict[name].eq(0) for name in _HEADER_FIELDS]

        @contextmanager
        def on(state: str, ready: Value) -> Iterator[None]:
            """A state that acts when `ready`, unless the burst has been cut."""
            with m.State(state):
                with m.If(ready & requests.cut):
                    m.next = "cut"
                with m.Elif(ready):
                    yield

        with m.FSM():
            with m.State("clear"):
                clear_header()
                m.d.comb += clear.eq(1)
                m.d.sync += [verdict.symbols.eq(0), self._in_data.eq(0)]
                m.next = "idle"
            with m.State("idle"):
                m.d.comb += self.heads.ready.eq(1)
                with m.If(self.heads.valid & self.heads.payload.last):
                    m.d.sync += verdict.status.eq(Status.END)
                    m.next = "verdict"
                with m.Elif(self.heads.valid):
                    ask(Kind.DATA, "first symbol")
            # The symbol after SIGNAL has the same pilots and guard in every format.
            with on("first symbol", requests.answered):
                ask(Kind.DATA, "first marks")
            with m.State("first marks"), m.If(requests.answered & requests.has_judged):
                with m.If(marks.rotated):
                    m.d.comb += requests.resume.eq(1)
                    m.d.sync += verdict.format.eq(phy.Format.GREENFIELD)
                    m.next = "HT-SIG 2"
                with m.Else():
                    m.d.sync += self._launch.eq(1)
                    m.next = "SIGNAL"
            with m.State("SIGNAL"), m.If(headers.done):
                m.d.sync += [verdict.mcs.eq(headers.mcs), verdict.length.eq(headers.signal.length)]
                m.next = "legacy"
                with m.If(~headers.signal_ok):
                    m.next = "bad header"
            with m.State("legacy"):
                m.d.sync += [unasked.eq(self._countdown), begun.eq(1)]
                m.next = "resume"
            with on("resume", Const(1)):
                m.d.comb += requests.resume.eq(1)
                m.d.sync += unasked.eq(unasked - data_bits)
                m.next = "data"
                # Every later format poses as a legacy packet of the lowest rate.
                with m.If(verdict.mcs[:3] == phy.HEADER_MODE.mcs):
                    m.next = "second symbol"
            with on("second symbol", requests.settled):
                with m.If(marks.rotated):
                    m.d.sync += verdict.format.eq(phy.Format.HT)
                    ask(Kind.DATA, "HT-SIG 2")
                with m.Elif(marks.repeated):
                    foreign(phy.Format.HE)
                with m.Else():
                    ask(Kind.DATA, "third symbol")
            with on("third symbol", requests.settled):
                m.next = "data"
                with m.If(marks.rotated):
                    foreign(phy.Format.VHT)
            with on("HT-SIG 2", requests.answered):
                m.d.sync += self._launch.eq(1)
                m.next = "HT-SIG"
            with on("HT-SIG", headers.done):
                m.d.sync += [verdict[name].eq(headers.ht[name]) for name in _HEADER_FIELDS[1:]]
                with m.If(~headers.ht_ok):
                    m.next = "bad header"
                with m.Elif(headers.ht_supported & (verdict.format == phy.Format.HT)):
                    ask(Kind.SKIP, "HT-STF")
                with m.Else():
                    end(Status.UNSUPPORTED)
            with on("HT-STF", requests.answered):
                m.d.sync += [unasked.eq(self._countdown), begun.eq(0)]
                early = Mux(verdict.short_guard, SHORT_GUARD_DELAY, 0)
                ask(Kind.TRAIN, "data", cautious=~headers.ht.smoothing, shown_early=early)
            with on("data", requests.answered):
                m.d.sync += [self._launch.eq(begun & ~self._in_data), self._in_data.eq(begun)]
                with m.If(unasked[-1]):
                    end(Status.OK)
                with m.Else():
                    ask(Kind.DATA, "data", modulation=modulation, prefix=verdict.short_guard)
            with m.State("bad header"):
                clear_header()
                m.d.comb += requests.resume.eq(1)
                end(Status.BAD_HEADER)
            with m.State("cut"):
                end(Status.SHORT)
            with m.State("ending"):
                m.d.sync += self._deinterleaver.cut.eq(requests.cut & requests.settled)
                with m.If(requests.settled & (descrambler.done | ~self._in_data)):
                    m.next = "verdict"
            with m.State("verdict"):
                m.d.comb += self.verdict.valid.eq(1)
                with m.If(self.verdict.ready):
                    m.next = "clear"
