"""Gathers the decoded bytes of SIGNAL or HT-SIG, and checks them."""

from amaranth import Cat, Elaboratable, Module, Signal
from amaranth.lib import data

from ofdmsync_golden.config.wifi import phy
from ofdmsync_hdl.parts.scrambler import checksum
from ofdmsync_hdl.streams import BYTE, new_view

SIGNAL, HT_SIGNAL = (
    data.StructLayout({name: bits for name, bits in fields.items() if name != "tail"})
    for fields in (phy.SIGNAL_FIELDS, phy.HT_SIGNAL_FIELDS)
)


class HeaderReader(Elaboratable):
    """Watches `byte` whenever it `counts`. `done` pulses when both readings are there."""

    def __init__(self) -> None:
        # Inputs
        self.byte = new_view(BYTE)
        self.counts = Signal()
        # Outputs
        self.signal = new_view(SIGNAL)
        self.mcs = Signal(3)
        self.ht = new_view(HT_SIGNAL)
        self.done = Signal()
        self.signal_ok = Signal()
        self.ht_ok = Signal()
        self.ht_supported = Signal()

    def elaborate(self, platform: object) -> Module:
        m, signal, ht = Module(), self.signal, self.ht
        bits, ended = Signal(HT_SIGNAL.size, reset_less=True), Signal()
        with m.If(self.counts):
            m.d.sync += bits.eq(Cat(bits[8:], self.byte.data))
        m.d.comb += [ht.eq(bits), signal.eq(bits[-SIGNAL.size :])]

        even, known = ~signal.as_value().xor(), signal.rate.matches(*phy.RATE_CODES)
        foreign = Cat(ht[name] for name in phy.HT_UNSUPPORTED_FIELDS).any()
        m.d.sync += [
            ended.eq(self.counts & self.byte.last),
            self.done.eq(ended),
            self.signal_ok.eq(even & known & ~signal.reserved & signal.length.any()),
            self.ht_ok.eq(ht.crc == checksum(phy.ht_signal_crc, bits[: phy.HT_SIGNAL_CRC_AT], 8)),
            self.ht_supported.eq(
                ht.mcs.matches(*range(len(phy.HT_MODES))) & ht.length.any() & ~foreign
            ),
        ]
        with m.Switch(signal.rate):
            for mcs, code in enumerate(phy.RATE_CODES):
                with m.Case(code):
                    m.d.sync += self.mcs.eq(mcs)
        return m
