"""The top of a self-test: the checker, and its verdict on the LEDs and the serial port."""

from collections.abc import Mapping

from amaranth import Module

from ofdmsync_bitstreams.board_top import BoardLogic, top_sources
from ofdmsync_bitstreams.boards import Board
from ofdmsync_bitstreams.pll import Clock
from ofdmsync_bitstreams.selftest.checker import Checker, Verdict
from ofdmsync_bitstreams.selftest.repeater import LineRepeater
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_hdl.design import Design


class _SelfTest(BoardLogic):
    def __init__(self, checker: Checker, name: str, clock_mhz: float) -> None:
        self._checker, self._name, self._clock_mhz = checker, name, clock_mhz
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m, verdict = Module(), self._checker.verdict
        m.submodules.checker = self._checker
        lines = [self._line(each) for each in Verdict]
        m.submodules.repeater = repeater = LineRepeater(lines, self._clock_mhz)
        m.d.comb += [
            repeater.enable.eq(verdict != Verdict.RUNNING),
            repeater.line.eq(verdict),
            self.led_pass.eq(verdict == Verdict.PASS),
            self.led_fail.eq(repeater.enable & (verdict != Verdict.PASS)),
            self.uart_tx.eq(repeater.tx),
        ]
        return m

    def _line(self, verdict: Verdict) -> str:
        plain = {Verdict.RUNNING: "", Verdict.PASS: f"PASS {self._name}"}
        return plain.get(verdict, f"FAIL {verdict.name.lower().replace('_', ' ')}")


def board_sources(
    design: Design, vectors: Vectors, rom_styles: Mapping[str, str], board: Board, clock: Clock
) -> dict[str, str]:
    """The Verilog of the design and of its self-test, by file name."""
    logic = _SelfTest(Checker(design, vectors, rom_styles), design.top, clock.mhz)
    return top_sources(design, logic, board, clock)
