"""Frames on the board's side of the line: flags, byte stuffing and a CRC-32."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import crc, data, stream, wiring  # type: ignore[attr-defined]  # no stubs for crc
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.bridge.protocol import CRC_BYTES, ESCAPE, ESCAPED_BIT, FLAG
from ofdmsync_hdl.streams import moves

FRAME_BYTE = data.StructLayout({"data": 8, "last": 1})


def _checksum(m: Module) -> Any:
    m.submodules.checksum = processor = crc.catalog.CRC32_ISO_HDLC(data_width=8).create()
    return processor


class Deframer(wiring.Component):
    """Gives a frame's bytes as they come, without its CRC; they must be 3 clocks apart or more.

    `end` is high for one clock after each flag, and `good` then says whether the CRC was right.
    """

    i: stream.Interface
    o: stream.Interface
    end: Signal
    good: Signal

    def __init__(self) -> None:
        line = stream.Signature(8, always_ready=True)
        super().__init__({"i": In(line), "o": Out(line), "end": Out(1), "good": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, byte = Module(), self.i.payload
        checksum, escaped = _checksum(m), Signal()
        m.d.comb += checksum.start.eq(self.end)
        m.d.sync += [
            self.end.eq(self.i.valid & (byte == FLAG)),
            self.good.eq(checksum.match_detected),
            checksum.valid.eq(self.i.valid & (byte != FLAG) & (byte != ESCAPE)),
            checksum.data.eq(byte ^ Mux(escaped, ESCAPED_BIT, 0)),
        ]
        with m.If(self.i.valid):
            m.d.sync += escaped.eq(byte == ESCAPE)

        # Only the flag shows which bytes were the CRC, so the latest four are always held back.
        held, filled = Signal(8 * CRC_BYTES, reset_less=True), Signal(CRC_BYTES)
        m.d.comb += [self.o.payload.eq(held[:8]), self.o.valid.eq(checksum.valid & filled[0])]
        with m.If(checksum.valid):
            m.d.sync += [held.eq(Cat(held[8:], checksum.data)), filled.eq(Cat(filled[1:], 1))]
        with m.If(self.end):
            m.d.sync += filled.eq(0)
        return m


class Framer(wiring.Component):
    """Sends the bytes up to each `last`, and their CRC, stuffed and between two flags."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(FRAME_BYTE)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        checksum, crc_byte = _checksum(m), Signal(range(CRC_BYTES))
        byte, is_flag, escaped = Signal(8), Signal(), Signal()

        def send(value: Value | int, flag: bool = False) -> None:
            m.d.sync += [byte.eq(value), is_flag.eq(flag), self.o.valid.eq(1)]

        escapes = ((byte == FLAG) | (byte == ESCAPE)) & ~is_flag & ~escaped
        m.d.comb += self.o.payload.eq(Mux(escapes, ESCAPE, byte ^ Mux(escaped, ESCAPED_BIT, 0)))
        with m.If(moves(self.o)):
            m.d.sync += [escaped.eq(escapes), self.o.valid.eq(escapes)]

        m.d.comb += [checksum.data.eq(self.i.payload.data), checksum.valid.eq(moves(self.i))]
        with m.FSM():
            with m.State("OPEN"):
                m.d.comb += checksum.start.eq(1)
                with m.If(self.i.valid & ~self.o.valid):
                    send(FLAG, flag=True)
                    m.next = "BODY"
            with m.State("BODY"):
                m.d.comb += self.i.ready.eq(~self.o.valid)
                with m.If(moves(self.i)):
                    send(self.i.payload.data)
                    with m.If(self.i.payload.last):
                        m.next = "CRC"
            with m.State("CRC"), m.If(~self.o.valid):
                send(checksum.crc.word_select(crc_byte, 8))
                m.d.sync += crc_byte.eq(crc_byte + 1)
                with m.If(crc_byte == CRC_BYTES - 1):
                    m.next = "CLOSE"
            with m.State("CLOSE"), m.If(~self.o.valid):
                send(FLAG, flag=True)
                m.next = "OPEN"
        return m
