"""What the self-test and the bridge share: a board's pins, its clock and its reset button."""

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal, Signal, Value
from amaranth.lib import cdc, wiring  # type: ignore[attr-defined]  # no stubs for cdc
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.boards import Board
from ofdmsync_bitstreams.pll import Clock
from ofdmsync_hdl.design import Design, to_verilog

_RESET_BITS = 10  # an iCE40's block RAM reads wrongly for some microseconds after configuration


class BoardLogic(wiring.Component):
    """The logic on a board, with the serial port and two LEDs. All four are active high."""

    uart_rx: Signal
    uart_tx: Signal
    led_pass: Signal
    led_fail: Signal

    def __init__(self) -> None:
        outputs = dict.fromkeys(("uart_tx", "led_pass", "led_fail"), Out(1))
        super().__init__({"uart_rx": In(1), **outputs})


class _BoardTop(wiring.Component):
    oscillator: Signal
    button: Signal
    uart_rx: Signal

    def __init__(self, board: Board, clock: Clock, logic: BoardLogic) -> None:
        self._board, self._clock, self._logic = board, clock, logic
        inputs = ("oscillator", "button", "uart_rx")
        super().__init__({pin: In(1) if pin in inputs else Out(1) for pin in board.pins})

    def elaborate(self, platform: object) -> Module:
        m, pins = Module(), self._board.pins
        m.domains.sync = ClockDomain(local=True)
        locked = Signal()
        self._clock.drive(m, self.oscillator, ClockSignal(), locked)
        m.d.comb += ResetSignal().eq(_reset(m, (self.button ^ pins["button"].active_low) | ~locked))

        m.submodules.board = self._logic
        m.d.comb += self._logic.uart_rx.eq(self.uart_rx)
        for name, pin in pins.items():
            if self.signature.members[name].flow == Out:
                level = getattr(self._logic, name, 1)  # the board's other outputs are held high
                m.d.comb += getattr(self, name).eq(level ^ pin.active_low)
        return m


def _reset(m: Module, request: Value) -> Value:
    """High for 2**_RESET_BITS clocks after configuration, and after an asynchronous `request`."""
    requested, clocks = Signal(), Signal(_RESET_BITS + 1, reset_less=True)
    m.submodules.request = cdc.FFSynchronizer(request, requested)
    with m.If(requested):
        m.d.sync += clocks.eq(0)
    with m.Elif(~clocks[-1]):
        m.d.sync += clocks.eq(clocks + 1)
    return ~clocks[-1]


def top_sources(design: Design, logic: BoardLogic, board: Board, clock: Clock) -> dict[str, str]:
    """The Verilog of the design, and of a board top whose `logic` instantiates it, by file name."""
    top = to_verilog(_BoardTop(board, clock, logic), board.top)
    return {f"{design.top}.v": design.verilog, f"{board.top}.v": top}
