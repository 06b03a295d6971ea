"""From decoded bytes to those of the PSDU, and the verdict of its frame check sequence."""

from amaranth import Cat, Elaboratable, Module, Signal, Value
from amaranth.lib import crc  # type: ignore[attr-defined]  # no stubs for crc

from ofdmsync_golden.config.wifi import phy
from ofdmsync_hdl.streams import Register, Skid, forward, moves, new_stream
from ofdmsync_hdl.wifi.traceback import BYTE


class Descrambler(Elaboratable):
    """One codeword after each `clear`. The other outputs hold from `done` until the next."""

    def __init__(self) -> None:
        # Inputs
        self.decoded = new_stream(BYTE)
        self.clear = Signal()
        # Outputs
        self.psdu = new_stream(BYTE)
        self.done = Signal()
        self.count = Signal(16)
        self.scrambler = Signal(7)
        self.fcs_ok = Signal()

    def elaborate(self, platform: object) -> Module:
        m, word = Module(), self.decoded.payload
        m.submodules.clear_text = clear_text = Register(BYTE)
        m.submodules.skid = skid = Skid(BYTE)
        m.submodules.check = check = crc.catalog.CRC32_ETHERNET(data_width=8).create()
        forward(m, clear_text.o, skid.i)
        forward(m, skid.o, self.psdu)

        # SERVICE starts with zeros, so its first byte is the scrambler's own output.
        seen = Signal(2 + phy.FCS_BYTES + 1)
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
        bits.append(Cat(bits[-tap] for tap in phy.SCRAMBLER_TAPS).xor())
    return bits[len(history) :]
