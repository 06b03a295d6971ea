"""The pilots of 802.11, symbol by symbol."""

from amaranth import Cat, Elaboratable, Module, Signal

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.frame import BASIC_ROWS, FrameRows
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.scrambler import following


class PilotRows(Elaboratable):
    """The frame's `row` for SIGNAL after `clear`, and for the next symbol after each `advance`.

    `pattern` is that of `config.wifi.frame`. The pilots of any but the legacy one also move round.
    """

    def __init__(self, rows: FrameRows = BASIC_ROWS) -> None:
        self._first_rows = rows.first_data
        # Inputs
        self.clear = Signal()
        self.advance = Signal()
        self.pattern = Signal(range(len(rows.first_data)))
        # Output
        self.row = Signal(range(len(rows.frame.known)))

    def elaborate(self, platform: object) -> Module:
        m, polarities, rotation = Module(), Signal(7), Signal(2)
        negative = following(polarities, phy.SCRAMBLER_TAPS, 1)
        m.d.comb += self.row.eq(look_up(self._first_rows, self.pattern) + Cat(negative, rotation))
        with m.If(self.advance):
            m.d.sync += [
                polarities.eq(Cat(polarities[1:], negative)),
                rotation.eq(rotation + self.pattern.any()),
            ]
        with m.If(self.clear):
            m.d.sync += [polarities.eq(-1), rotation.eq(0)]
        return m
