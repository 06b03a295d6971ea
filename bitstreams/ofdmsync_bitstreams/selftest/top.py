"""The top of a self-test: clock, reset button, checker, and the verdict on LEDs and a UART."""

from collections.abc import Mapping

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal, Signal, Value
from amaranth.lib import cdc, wiring  # type: ignore[attr-defined]  # no stubs for cdc
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.boards import Board
from ofdmsync_bitstreams.pll import Clock
from ofdmsync_bitstreams.selftest.checker import Checker, Verdict
from ofdmsync_bitstreams.selftest.uart import UartRepeater
from ofdmsync_bitstreams.yowasp import checked_amaranth_yosys
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_hdl.design import Design, to_verilog

TOP = "selftest"
_RESET_BITS = 10  # an iCE40's block RAM reads wrongly for some microseconds after configuration


class _BoardTop(wiring.Component):
    oscillator: Signal
    button: Signal

    def __init__(self, board: Board, clock: Clock, checker: Checker, name: str) -> None:
        self._board, self._clock, self._checker, self._name = board, clock, checker, name
        inputs = ("oscillator", "button")
        super().__init__({pin: In(1) if pin in inputs else Out(1) for pin in board.pins})

    def elaborate(self, platform: object) -> Module:
        m, pins = Module(), self._board.pins
        m.domains.sync = ClockDomain(local=True)
        locked = Signal()
        self._clock.drive(m, self.oscillator, ClockSignal(), locked)
        m.d.comb += ResetSignal().eq(_reset(m, (self.button ^ pins["button"].active_low) | ~locked))

        m.submodules.checker = self._checker
        verdict = self._checker.verdict
        lines = [self._line(each) for each in Verdict]
        m.submodules.uart = uart = UartRepeater(lines, self._clock.mhz)
        m.d.comb += [uart.enable.eq(verdict != Verdict.RUNNING), uart.line.eq(verdict)]
        levels: dict[str, Value | int] = {
            "led_pass": verdict == Verdict.PASS,
            "led_fail": uart.enable & (verdict != Verdict.PASS),
            "uart_tx": uart.tx,
            "held_high": 1,
        }
        for name, level in levels.items():
            if name in pins:
                m.d.comb += getattr(self, name).eq(level ^ pins[name].active_low)
        return m

    def _line(self, verdict: Verdict) -> str:
        plain = {Verdict.RUNNING: "", Verdict.PASS: f"PASS {self._name}"}
        return plain.get(verdict, f"FAIL {verdict.name.lower().replace('_', ' ')}")


def _reset(m: Module, request: Value) -> Value:
    """High for 2**_RESET_BITS clocks after configuration, and after an asynchronous `request`."""
    requested, clocks = Signal(), Signal(_RESET_BITS + 1, reset_less=True)
    m.submodules.request = cdc.FFSynchronizer(request, requested)
    with m.If(requested):
        m.d.sync += clocks.eq(0)
    with m.Elif(~clocks[-1]):
        m.d.sync += clocks.eq(clocks + 1)
    return ~clocks[-1]


@checked_amaranth_yosys()
def board_sources(
    design: Design, vectors: Vectors, rom_styles: Mapping[str, str], board: Board, clock: Clock
) -> dict[str, str]:
    """The Verilog of the design and of its self-test, by file name."""
    top = _BoardTop(board, clock, Checker(design, vectors, rom_styles), design.top)
    return {f"{design.top}.v": design.verilog, f"{TOP}.v": to_verilog(top, TOP)}
