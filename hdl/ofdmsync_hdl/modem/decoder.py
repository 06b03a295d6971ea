"""The modem's decoder: it plans the chain's symbols, and turns their carriers into bytes."""

from collections.abc import Callable

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, data, stream  # type: ignore[attr-defined]  # no stubs for crc

from ofdmsync_golden.config.modem import FCS_BYTES, Mode, formats, steps_of
from ofdmsync_golden.config.modem.decoder import DecoderConfig
from ofdmsync_golden.config.receiver.frame import Kind, Spatial
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.modem.deinterleaver import Deinterleaver
from ofdmsync_hdl.modem.message import MessageDecoder
from ofdmsync_hdl.parts.playlist import Playlist
from ofdmsync_hdl.parts.scrambler import checksum
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.receiver.soft_bits import SoftBits
from ofdmsync_hdl.streams import Register, Skid, Slot, behind, forward, moves, new_stream, new_view

_SETTLING = 4
"""Clocks in which all that follows from a codeword's mode and size, or from its bytes, is known."""


class Decoder(Core[DecoderConfig]):
    """Plans a packet's symbols from its header, and turns their `carriers` into its bytes."""

    carriers: stream.Interface
    answers: stream.Interface
    heads: stream.Interface
    plans: stream.Interface
    psdu: stream.Interface
    verdict: stream.Interface

    def __init__(self, config: DecoderConfig) -> None:
        super().__init__(config)
        self._soft_bits = SoftBits(config.soft_bits)
        self._deinterleaver = Deinterleaver(config)
        self._decoder = MessageDecoder(config)
        self._header = new_view(data.StructLayout(dict(config.layout.format.fields)))
        self._mode = Signal(range(len(config.modes)))
        """That of the codeword in hand."""
        self._in_payload = Signal()
        self._is_intact = Signal()
        """The bytes so far end with their CRC-32."""

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.soft_bits = soft_bits = self._soft_bits
        m.submodules.deinterleaver = deinterleaver = self._deinterleaver
        m.submodules.message_decoder = decoder = self._decoder
        forward(m, behind(m, Skid, behind(m, Register, self.carriers)), soft_bits.carriers)
        forward(m, behind(m, Skid, soft_bits.soft), deinterleaver.soft)
        forward(m, deinterleaver.code, decoder.code)
        format, modulations = c.layout.format, c.soft_bits.modulations
        payload_seed = format.payload_seed | self._header.number if format.payload_seed else 0
        m.d.comb += [
            soft_bits.head.eq(self.heads.payload),
            soft_bits.opens.eq(self.heads.ready),
            soft_bits.modulation.eq(self._of_mode(m, lambda x: modulations.index(x.modulation))),
            soft_bits.uncoded.eq(self._of_mode(m, lambda mode: not mode.code_rate)),
            deinterleaver.mode.eq(self._mode),
            deinterleaver.need.eq(self._need(m)),
            decoder.mode.eq(self._mode),
            decoder.launch.eq(deinterleaver.launch),
            decoder.seed.eq(Mux(self._in_payload, payload_seed, format.header_seed)),
        ]
        self._steer(m, self._take_bytes(m))
        return m

    def _of_mode(self, m: Module, fact: Callable[[Mode], int]) -> Signal:
        return FreeRunning(m).register(look_up(map(fact, self.config.modes), self._mode))

    def _need(self, m: Module) -> Value:
        """The codeword's steps times the denominator of its rate, less one: no need to divide."""
        pipe, header_bytes = FreeRunning(m), self.config.layout.format.header_bytes
        size = Mux(self._in_payload, self.verdict.payload.length, header_bytes)
        steps = pipe.register(size.shift_left(3) | self._of_mode(m, lambda mode: steps_of(mode, 0)))
        factor = self._of_mode(m, lambda mode: mode.rate.denominator)
        terms = (Mux(factor[n], steps.shift_left(n), 0) for n in range(len(factor)))
        return pipe.register(pipe.register(Value.cast(sum(terms))) - 1)

    def _take_bytes(self, m: Module) -> Value:
        """A header's go to its register, and a payload's to `psdu`. Pulses after the last."""
        message, verdict = self._decoder.message, self.verdict.payload
        psdu, header = new_stream(message.payload.shape()), self._header.as_value()
        forward(m, behind(m, Slot, psdu), self.psdu)
        m.d.comb += [
            psdu.payload.eq(message.payload),
            psdu.valid.eq(message.valid & self._in_payload),
            message.ready.eq(psdu.ready | ~self._in_payload),
        ]
        with m.If(message.valid & ~self._in_payload):
            m.d.sync += header.eq(Cat(header[8:], message.payload.data))

        m.submodules.check = check = crc.catalog.CRC32_ETHERNET(data_width=8).create()
        m.d.comb += check.start.eq(~self._in_payload)
        m.d.sync += [
            check.data.eq(psdu.payload.data),
            check.valid.eq(moves(psdu)),
            verdict.bytes.eq(Mux(self._in_payload, verdict.bytes + check.valid, 0)),
            self._is_intact.eq(check.match_detected),
        ]
        return delayed_flag(m, moves(message) & message.payload.last, _SETTLING)

    def _header_is_good(self, m: Module) -> Signal:
        format, header = self.config.layout.format, self._header
        fields = header.as_value()[: formats.FIELD_BITS]
        check = FreeRunning(m).register(checksum(format.check, fields, len(header.check)))
        is_known = header.mode < len(self.config.modes) - 1 if "mode" in format.fields else 1
        is_good = (header.check == check) & (header.length > format.length_offset) & is_known
        return FreeRunning(m).register(is_good)

    def _next_symbol(self, m: Module) -> tuple[Playlist, Signal, Value]:
        """The link's symbols; what the one on offer lowers a need by; whether it holds data."""
        c, plan = self.config, self.plans.payload
        counts = 0, *c.interleaving.counts
        sizes = np.resize([counts.index(n) for n in c.layout.link.data_values], len(c.period))
        names = "row", "prefix", *["spatial"] * bool(c.layout.link.spatial)
        words = [
            {name: getattr(x, name) for name in names} | {"size": int(n)}
            for x, n in zip(c.period, sizes, strict=True)
        ]
        m.submodules.playlist = playlist = Playlist(words)
        symbol = playlist.o.payload
        m.d.comb += [plan[name].eq(symbol[name]) for name in names]
        m.d.comb += plan.modulation.eq(self._of_mode(m, c.decided))
        worths = [
            counts[n % len(counts)] * mode.carrier_bits * mode.rate.numerator
            for mode in c.modes
            for n in range(1 << len(symbol["size"]))
        ]
        worth = FreeRunning(m).register(look_up(worths, Cat(symbol["size"], self._mode)))
        return playlist, worth, symbol["size"] != 0

    def _steer(self, m: Module, decoded: Value) -> None:
        c, verdict, header, plan = (
            self.config,
            self.verdict.payload,
            self._header,
            self.plans.payload,
        )
        deinterleaver, format = self._deinterleaver, c.layout.format
        playlist, worth, has_data = self._next_symbol(m)
        is_good, unasked = self._header_is_good(m), Signal.like(deinterleaver.need)
        settled, launched, busy, cut = Signal(_SETTLING), Signal(), Signal(), Signal()
        owed, announced = Signal(4), Signal()  # symbols on their way to the deinterleaver
        stored = moves(deinterleaver.soft) & deinterleaver.soft.payload.last
        # A pair's symbols come together, and only if the second is not cut.
        opens_pair = playlist.o.payload.spatial == Spatial.PAIR_FIRST if c.in_pairs else Const(0)
        coming = announced.shift_left(c.in_pairs)
        m.d.sync += [
            announced.eq(0),
            owed.eq(owed + coming - stored),
            verdict.symbols.eq(verdict.symbols + coming),
            deinterleaver.launch.eq(announced & ~launched),
            deinterleaver.cut.eq(cut & (owed == 0)),
            launched.eq(launched | announced),
            busy.eq((busy | announced & ~launched) & ~decoded),
        ]
        m.d.comb += [
            verdict.last.eq(verdict.status == Status.END),
            verdict.fcs_ok.eq(self._is_intact & (verdict.status == Status.OK)),
        ]

        def end(status: Status) -> None:
            m.d.sync += verdict.status.eq(status)
            m.next = "end"

        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.heads.ready.eq(1), playlist.restart.eq(1)]
                m.d.sync += [self._mode.eq(len(c.modes) - 1), cut.eq(0)]
                with m.If(self.heads.valid & self.heads.payload.last):
                    m.d.sync += verdict.status.eq(Status.END)
                    m.next = "verdict"
                with m.Elif(self.heads.valid):
                    m.next = "settle"
            with m.State("settle"):
                m.d.sync += [
                    settled.eq(Cat(1, settled)),
                    unasked.eq(deinterleaver.need),
                    launched.eq(0),
                ]
                with m.If(settled[-1]):
                    m.d.sync += settled.eq(0)
                    m.next = "plan"
            with m.State("plan"):
                m.d.comb += self.plans.valid.eq(playlist.o.valid)
                with m.If(moves(self.plans)):
                    m.next = "answer"
            with m.State("answer"):
                m.d.comb += [self.answers.ready.eq(1), playlist.o.ready.eq(self.answers.valid)]
                with m.If(self.answers.valid & self.answers.payload.cut):
                    m.d.sync += cut.eq(1)
                    end(Status.SHORT)
                with m.Elif(self.answers.valid):
                    m.d.sync += [unasked.eq(unasked - worth), announced.eq(has_data & ~opens_pair)]
                    m.next = "count"
                    with m.If(opens_pair):
                        m.next = "plan"
            with m.State("count"):
                with m.If(~unasked[-1]):
                    m.next = "plan"
                with m.Elif(self._in_payload):
                    end(Status.OK)
                with m.Else():
                    m.next = "header"
            with m.State("header"), m.If(~busy):
                with m.If(is_good):
                    mode = header.mode if "mode" in format.fields else 0
                    m.d.sync += [
                        self._in_payload.eq(1),
                        self._mode.eq(mode),
                        verdict.mode.eq(mode),
                        verdict.length.eq(header.length + (FCS_BYTES - format.length_offset)),
                        verdict.number.eq(header.number),
                    ]
                    m.next = "settle"
                with m.Else():
                    end(Status.BAD_HEADER)
            with m.State("end"):
                m.d.comb += [
                    self.plans.valid.eq(1),
                    plan.eq(0),
                    plan.kind.eq(Kind.END),
                    plan.last.eq(1),
                ]
                with m.If(self.plans.ready):
                    m.next = "drain"
            with m.State("drain"), m.If(~busy):
                m.next = "verdict"
            with m.State("verdict"):
                m.d.comb += self.verdict.valid.eq(1)
                with m.If(self.verdict.ready):
                    cleared = verdict.mode, verdict.length, verdict.number, verdict.symbols
                    m.d.sync += [each.eq(0) for each in (*cleared, self._in_payload)]
                    m.next = "idle"
