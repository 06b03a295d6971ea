"""From decoded bytes to those of the PSDU, and the verdict of its frame check sequence."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import crc, stream, wiring  # type: ignore[attr-defined]  # no stubs for crc
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.wifi.standard import FCS_BYTES, SCRAMBLER_TAPS
from ofdmsync_hdl.streams import Register, Skid, forward, moves
from ofdmsync_hdl.wifi.traceback import BYTE


class Descrambler(wiring.Component):
    """One codeword after each `clear`. The other outputs hold from `done` until the next."""

    decoded: stream.Interface
    clear: Signal
    psdu: stream.Interface
    done: Signal
    count: Signal
    scrambler: Signal
    fcs_ok: Signal

    def __init__(self) -> None:
        words = stream.Signature(BYTE)
        verdict = {"done": Out(1), "count": Out(16), "scrambler": Out(7), "fcs_ok": Out(1)}
        super().__init__({"decoded": In(words), "clear": In(1), "psdu": Out(words)} | verdict)

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), self.decoded.payload
        m.submodules.clear_text = clear_text = Register(BYTE)
        m.submodules.skid = skid = Skid(BYTE)
        m.submodules.check = check = crc.catalog.CRC32_ETHERNET(data_width=8).create()
        forward(m, clear_text.o, skid.i)
        forward(m, skid.o, self.psdu)

        # SERVICE starts with zeros, so its first byte is the scrambler's own output.
        seen = Signal(2 + FCS_BYTES + 1)
        mask, ending = Signal(8, reset_less=True), Signal(4)
        m.d.comb += [
            self.decoded.ready.eq(clear_text.i.ready),
            clear_text.i.valid.eq(self.decoded.valid & seen[1]),
            clear_text.i.payload.data.eq(word.data ^ mask),
            clear_text.i.payload.last.eq(word.last),
            check.start.eq(self.clear),
            self.done.eq(ending[-1]),
        ]
        with m.If(moves(self.decoded)):
            m.d.sync += [seen.eq(Cat(1, seen)), mask.eq(Cat(_following(mask[1:], 8)))]
            with m.If(~seen[0]):
                m.d.sync += self.scrambler.eq(word.data[:7][::-1])
                m.d.sync += mask.eq(Cat(_following(word.data[:7], 9)[1:]))

        m.d.sync += [
            check.data.eq(clear_text.i.payload.data),
            check.valid.eq(moves(clear_text.i)),
            self.count.eq(self.count + check.valid),
            self.fcs_ok.eq(check.match_detected & seen[-1]),
            ending.eq(Cat(ending[0] | moves(self.decoded) & word.last, ending)),
        ]
        with m.If(self.clear):
            m.d.sync += [each.eq(0) for each in (seen, ending, self.count, self.scrambler)]
        return m


def _following(history: Value, count: int) -> list[Value]:
    """The scrambler's next bits after those of `history`, whose newest is the highest."""
    bits = [history[n] for n in range(len(history))]
    for _ in range(count):
        bits.append(Cat(bits[-tap] for tap in SCRAMBLER_TAPS).xor())
    return bits[len(history) :]
