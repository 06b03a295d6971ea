"""The packet decoder: it plans the chain's symbols, and turns their carriers into bytes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.hdl import ValueLike
from amaranth.lib import data, stream

from ofdmsync_golden.config.receiver.frame import Kind, Spatial
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import SHORT_GUARD_DELAY, DecoderConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.viterbi.trellis import Trellis
from ofdmsync_hdl.receiver.soft_bits import SoftBits
from ofdmsync_hdl.streams import forward, moves
from ofdmsync_hdl.wifi.deinterleaver import STEP_BITS, Deinterleaver
from ofdmsync_hdl.wifi.descrambler import Descrambler
from ofdmsync_hdl.wifi.flush import FlushedTrellis
from ofdmsync_hdl.wifi.headers import HeaderReader
from ofdmsync_hdl.wifi.marks import Marks
from ofdmsync_hdl.wifi.mode import PacketMode
from ofdmsync_hdl.wifi.requests import Requests
from ofdmsync_hdl.wifi.vht_length import VhtLength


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
        self._headers = HeaderReader(config.formats)
        self._descrambler = Descrambler(len(self.verdict.payload.bytes))
        self._mode = PacketMode(config)
        self._in_data = Signal()
        """The PSDU's codeword has been launched."""
        self._launch = Signal()
        self._countdown = Signal(STEP_BITS)
        """Two less than the PSDU's steps. All counts are even, so it turns negative in time."""
        self.retrained = self._requests.retrained
        """The packet of `verdict` had a training after its preamble."""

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
        trellis = FlushedTrellis if self.config.formats.vht else Trellis
        m.submodules.viterbi = viterbi = trellis(self.config.viterbi)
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

    def _follow_header(self, m: Module) -> PacketMode:
        """Applies the mode that the verdict's header fields imply."""
        verdict, codeword, mode = self.verdict.payload, self._deinterleaver.codeword, self._mode
        m.submodules.mode = mode
        m.d.comb += [
            mode.verdict.eq(verdict),
            self._soft_bits.modulation.eq(mode.demapping),
            self._requests.pattern.eq(mode.pattern),
            self._requests.is_vht.eq(mode.is_vht),
            self._countdown.eq(verdict.length.shift_left(3) + (phy.coded_length(0) - 2)),
        ]
        is_later = verdict.format != phy.Format.LEGACY
        of_header = Mux(is_later, 2 * phy.HEADER_MODE.data_bits - 2, phy.HEADER_MODE.data_bits - 2)
        header_order = (is_later & ~mode.is_vht) * (len(self.config.orders.spans) - 1)
        with m.If(codeword.ready):
            m.d.sync += codeword.valid.eq(0)
        with m.If(self._launch):
            m.d.sync += [
                codeword.valid.eq(1),
                codeword.payload.header.eq(~self._in_data),
                codeword.payload.fills.eq(mode.is_vht),
                codeword.payload.order.eq(Mux(self._in_data, mode.key, header_order)),
                codeword.payload.countdown.eq(Mux(self._in_data, self._countdown, of_header)),
            ]
        return mode

    def _steer(self, m: Module) -> None:
        requests, marks, headers = self._requests, self._marks, self._headers
        descrambler, verdict = self._descrambler, self.verdict.payload
        mode, has_vht = self._follow_header(m), self.config.formats.vht
        data_bits = mode.data_bits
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
            _assign(m, requests.wish, fields)
            m.next = then

        def end(status: Status) -> None:
            m.d.sync += verdict.status.eq(status)
            ask(Kind.END, "ending")

        def foreign(format: phy.Format) -> None:
            m.d.sync += verdict.format.eq(format)
            end(Status.UNSUPPORTED)

        def clear_header() -> None:
            names = "format", *headers.ht_fields, *headers.vht_fields
            _assign(m, verdict, dict.fromkeys(names, 0) | {"streams": 1})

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
                    _assign(m, verdict, {"status": Status.END, "streams": 0})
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
                    if has_vht:
                        m.d.sync += [verdict.format.eq(phy.Format.VHT), self._launch.eq(1)]
                        m.next = "VHT-SIG-A"
                    else:
                        foreign(phy.Format.VHT)
            if has_vht:
                length = self._vht_length(m)
                with m.State("VHT-SIG-A"), m.If(headers.done):
                    _assign(m, verdict, headers.vht_fields)
                    m.d.comb += length.start.eq(1)
                    with m.If(~headers.crc_ok):
                        m.next = "bad header"
                    with m.Elif(headers.vht_supported):
                        m.next = "VHT length"
                    with m.Else():
                        end(Status.UNSUPPORTED)
                with m.State("VHT length"), m.If(length.done):
                    with m.If(length.has_data):
                        m.d.sync += verdict.length.eq(length.length)
                        ask(Kind.SKIP, "HT-STF")
                    with m.Else():
                        end(Status.UNSUPPORTED)
                with on("VHT-LTF", requests.answered):
                    # VHT-SIG-B tells a single user nothing, but refines one stream's gains.
                    bpsk = self.config.rows.modulation_code(phy.HEADER_MODE)
                    ask(Kind.SKIP, "data", modulation=Mux(mode.trains.any(), 0, bpsk))
            with on("HT-SIG 2", requests.answered):
                m.d.sync += self._launch.eq(1)
                m.next = "HT-SIG"
            with on("HT-SIG", headers.done):
                _assign(m, verdict, headers.ht_fields)
                with m.If(~headers.crc_ok):
                    m.next = "bad header"
                with m.Elif(headers.ht_supported & (verdict.format == phy.Format.HT)):
                    ask(Kind.SKIP, "HT-STF")
                with m.Else():
                    end(Status.UNSUPPORTED)
            with on("HT-STF", requests.answered):
                m.d.sync += [unasked.eq(self._countdown), begun.eq(0)]
                early = Mux(verdict.short_guard, SHORT_GUARD_DELAY, 0)
                cautious = Mux(mode.is_vht, headers.vht.beamformed, ~headers.ht.smoothing)
                ask(Kind.TRAIN, "data", cautious=cautious, shown_early=early, spatial=mode.trains)
                if has_vht:
                    with m.If(mode.is_vht):
                        m.next = "VHT-LTF"
            with on("data", requests.answered):
                m.d.sync += [self._launch.eq(begun & ~self._in_data), self._in_data.eq(begun)]
                with m.If(unasked[-1]):
                    end(Status.OK)
                with m.Else():
                    plan = {"modulation": mode.modulation, "prefix": verdict.short_guard}
                    ask(Kind.DATA, "data", **plan, spatial=self._next_spatial())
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

    def _vht_length(self, m: Module) -> VhtLength:
        m.submodules.vht_length = length = VhtLength()
        m.d.comb += [
            length.header.eq(self._headers.vht),
            length.legacy_length.eq(self.verdict.payload.length),
            length.data_bits.eq(self._mode.data_bits),
        ]
        return length

    def _next_spatial(self) -> Value:
        """For a data symbol. The wish still holds the symbol before."""
        if not self.config.formats.stbc:
            return self._mode.sends
        is_second = self._requests.wish.spatial == Spatial.PAIR_FIRST
        return Mux(is_second, Spatial.PAIR_SECOND, self._mode.sends)


def _assign(m: Module, word: data.View, fields: Mapping[str, ValueLike]) -> None:
    """Registers those of `fields` that the word has with this config."""
    members = word.shape().members
    m.d.sync += [word[name].eq(value) for name, value in fields.items() if name in members]
