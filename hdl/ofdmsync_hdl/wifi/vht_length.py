"""The bytes of a VHT packet, which its headers give only as a duration."""

from amaranth import Array, Cat, Elaboratable, Module, Mux, Signal, signed

from ofdmsync_golden.config.wifi import phy
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import new_view
from ofdmsync_hdl.wifi.headers import VHT_SIGNAL_A

_TIME_BITS = (phy.TICKS_PER_BYTE * phy.LONGEST_PSDU[0]).bit_length()
_MOST_BITS = phy.coded_length(phy.VHT_TWO_STREAM_MODES[-1].longest(short_guard=True)) + 7


class VhtLength(Elaboratable):
    """Divides the data's time by a symbol's, and multiplies by `data_bits`, a bit a clock.

    `header` and `legacy_length` are steady from two clocks before `start`, and `data_bits` from two
    after it. `length` holds when `done` pulses, if the packet `has_data`.
    """

    def __init__(self) -> None:
        # Inputs
        self.header = new_view(VHT_SIGNAL_A)
        self.legacy_length = Signal(phy.SIGNAL_FIELDS["length"])
        self.data_bits = Signal(range(phy.VHT_TWO_STREAM_MODES[-1].data_bits + 1))
        self.start = Signal()
        # Outputs
        self.done = Signal()
        self.has_data = Signal()
        self.length = Signal(range(_MOST_BITS // 8))

    def elaborate(self, platform: object) -> Module:
        m, header = Module(), self.header
        pipe = FreeRunning(m)
        long, short = phy.SYMBOL_TICKS
        taken = Array(
            long * (mode.header_symbols - phy.UNCOUNTED_SYMBOLS) + short * less
            for less in (0, 1)
            for mode in (phy.VHT_MODES[0], phy.VHT_TWO_STREAM_MODES[0])
        )[Cat(header.more_streams[0], header.one_symbol_less & header.short_guard)]
        assert phy.TICKS_PER_BYTE == 8 + 2
        stated = pipe.register(self.legacy_length.shift_left(3) + self.legacy_length.shift_left(1))
        time = stated - pipe.register(taken)

        # The top bits of `rest` are the remainder, and each clock gives a bit of the quotient.
        rest = Signal(long.bit_length() + 1 + _TIME_BITS, reset_less=True)
        left, is_negative = Signal(signed(_TIME_BITS.bit_length() + 1)), Signal()
        dividing, adding, added, counts = (Signal() for _ in range(4))
        excess = rest[_TIME_BITS - 1 : -1] - Mux(header.short_guard, short, long)
        fits, is_units = ~excess[-1], left[-1]
        remainder = Mux(fits, excess, rest[_TIME_BITS - 1 : -1])
        m.d.sync += [rest.eq(Cat(0, rest[: _TIME_BITS - 1], remainder)), left.eq(left - 1)]
        m.d.sync += [
            dividing.eq(dividing & ~is_units),
            counts.eq(fits & ~(is_units & header.stbc)),
            adding.eq(dividing),
            added.eq(adding),
        ]
        bits = Signal(range(_MOST_BITS + 1), reset_less=True)
        with m.If(adding):
            m.d.sync += bits.eq(bits.shift_left(1) + Mux(counts, self.data_bits, 0))
        with m.If(self.start):
            m.d.sync += [rest.eq(time[:_TIME_BITS]), is_negative.eq(time[-1]), bits.eq(0)]
            m.d.sync += [left.eq(_TIME_BITS - 2), dividing.eq(1)]

        m.d.sync += [
            self.length.eq((bits - phy.coded_length(0))[3:]),
            self.has_data.eq(~is_negative & (bits >= phy.coded_length(1))),
            self.done.eq(added & ~adding),
        ]
        return m
