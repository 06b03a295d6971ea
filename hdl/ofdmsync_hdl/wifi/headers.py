"""Gathers the decoded bytes of SIGNAL, HT-SIG or VHT-SIG-A, and checks them."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.hdl import ValueLike
from amaranth.lib import data

from ofdmsync_golden.config.wifi import phy
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.scrambler import checksum
from ofdmsync_hdl.streams import BYTE, new_view

SIGNAL, HT_SIGNAL, VHT_SIGNAL_A = (
    data.StructLayout({name: bits for name, bits in fields.items() if name != "tail"})
    for fields in (phy.SIGNAL_FIELDS, phy.HT_SIGNAL_FIELDS, phy.VHT_SIGNAL_A_FIELDS)
)


class HeaderReader(Elaboratable):
    """Watches `byte` whenever it `counts`. `done` pulses when every reading is there.

    HT-SIG and VHT-SIG-A have the same check, `crc_ok`. The latter's support leaves out its length.
    """

    def __init__(self, formats: phy.Formats) -> None:
        self._modes, self._is_single_user = formats.modes, Signal()
        # Inputs
        self.byte = new_view(BYTE)
        self.counts = Signal()
        # Outputs
        self.signal = new_view(SIGNAL)
        self.mcs = Signal(3)
        self.ht = new_view(HT_SIGNAL)
        self.vht = new_view(VHT_SIGNAL_A)
        self.done = Signal()
        self.signal_ok = Signal()
        self.crc_ok = Signal()
        self.ht_supported = Signal()
        self.vht_supported = Signal()

    @property
    def ht_fields(self) -> dict[str, ValueLike]:
        """What HT-SIG gives a verdict."""
        ht, streams = self.ht, map(phy.ht_streams, range(1 << len(self.ht.mcs)))
        plain = "mcs", "short_guard", "aggregate", "length", "stbc", "ldpc", "extension_streams"
        derived = {"width": ht.wide, "streams": look_up(streams, ht.mcs)}
        return {name: ht[name] for name in plain} | derived

    @property
    def vht_fields(self) -> dict[str, ValueLike]:
        """And what VHT-SIG-A does."""
        vht = self.vht
        plain = {name: vht[name] for name in ("short_guard", "stbc", "width", "ldpc", "group")}
        own = {name: vht[name] for name in ("mcs", "partial_aid", "beamformed")}
        own["streams"] = 1 + (vht.more_streams >> vht.stbc)
        single = {name: Mux(self._is_single_user, value, 0) for name, value in own.items()}
        return plain | single | {"aggregate": 1}

    def elaborate(self, platform: object) -> Module:
        m, signal, ht = Module(), self.signal, self.ht
        bits, ended = Signal(HT_SIGNAL.size, reset_less=True), Signal()
        with m.If(self.counts):
            m.d.sync += bits.eq(Cat(bits[8:], self.byte.data))
        m.d.comb += [ht.eq(bits), self.vht.eq(bits), signal.eq(bits[-SIGNAL.size :])]

        even, known = ~signal.as_value().xor(), signal.rate.matches(*phy.RATE_CODES)
        m.d.sync += [
            ended.eq(self.counts & self.byte.last),
            self.done.eq(ended),
            self.signal_ok.eq(even & known & ~signal.reserved & signal.length.any()),
            self.crc_ok.eq(ht.crc == checksum(phy.ht_signal_crc, bits[: phy.HT_SIGNAL_CRC_AT], 8)),
        ]
        self._judge_support(m)
        with m.Switch(signal.rate):
            for mcs, code in enumerate(phy.RATE_CODES):
                with m.Case(code):
                    m.d.sync += self.mcs.eq(mcs)
        return m

    def _judge_support(self, m: Module) -> None:
        ht, vht = self.ht, self.vht
        codes = [x.mcs << 2 | x.stbc for x in self._modes if x.format == phy.Format.HT]
        known = Cat(ht.stbc, ht.mcs).matches(*codes)
        foreign = ht.wide | ht.ldpc | ht.extension_streams.any()
        m.d.sync += self.ht_supported.eq(known & ht.length.any() & ~foreign)

        codes = [x.mcs << 4 | x.space_time_streams - 1 << 1 | x.stbc for x in self._modes if x.vht]
        if codes:
            known = Cat(vht.stbc, vht.more_streams, vht.mcs).matches(*codes)
            single = vht.group.matches(*phy.SINGLE_USER_GROUPS)
            m.d.sync += self._is_single_user.eq(single)
            m.d.sync += self.vht_supported.eq(known & single & ~vht.width.any() & ~vht.ldpc)
