"""From decoded bytes to those of the PSDU, and the verdict of its frame check sequence."""

from amaranth import Cat, Elaboratable, Module, Signal
from amaranth.lib import crc  # type: ignore[attr-defined]  # no stubs for crc

from ofdmsync_golden.config.wifi import FCS_BYTES, phy
from ofdmsync_hdl.parts.scrambler import following
from ofdmsync_hdl.streams import BYTE, Register, Skid, forward, moves, new_stream


class Descrambler(Elaboratable):
    """One codeword after each `clear`. The other outputs hold from `done` until the next."""

    def __init__(self, count_bits: int) -> None:
        # Inputs
        self.decoded = new_stream(BYTE)
        self.clear = Signal()
        # Outputs
        self.psdu = new_stream(BYTE)
        self.done = Signal()
        self.count = Signal(count_bits)
        self.scrambler = Signal(7)
        self.fcs_ok = Signal()

    def elaborate(self, platform: object) -> Module:
        m, word, taps = Module(), self.decoded.payload, phy.SCRAMBLER_TAPS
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
            m.d.sync += [seen.eq(Cat(1, seen)), mask.eq(following(mask[1:], taps, 8))]
            with m.If(~seen[0]):
                m.d.sync += self.scrambler.eq(word.data[:7][::-1])
                m.d.sync += mask.eq(following(word.data[:7], taps, 9)[1:])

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
