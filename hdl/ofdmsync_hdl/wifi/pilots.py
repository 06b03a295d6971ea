"""The pilots of 802.11, symbol by symbol."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import FIRST_DATA_ROWS, FRAME
from ofdmsync_hdl.parts.scrambler import following


class PilotRows(Elaboratable):
    """The frame's `row` for SIGNAL after `clear`, and for the next symbol after each `advance`.

    `ht` marks HT data symbols, whose pilots also move round.
    """

    def __init__(self) -> None:
        # Inputs
        self.clear = Signal()
        self.advance = Signal()
        self.ht = Signal()
        # Output
        self.row = Signal(range(len(FRAME.known)))

    def elaborate(self, platform: object) -> Module:
        m, polarities, rotation = Module(), Signal(7), Signal(2)
        negative = following(polarities, phy.SCRAMBLER_TAPS, 1)
        m.d.comb += self.row.eq(Mux(self.ht, *FIRST_DATA_ROWS[::-1]) + Cat(negative, rotation))
        with m.If(self.advance):
            m.d.sync += [
                polarities.eq(Cat(polarities[1:], negative)),
                rotation.eq(rotation + self.ht),
            ]
        with m.If(self.clear):
            m.d.sync += [polarities.eq(-1), rotation.eq(0)]
        return m
