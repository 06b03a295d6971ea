"""A board top under Verilator (board.cpp), whose serial port is a pseudo-terminal."""

import os
import subprocess
import tty
from collections.abc import Mapping
from pathlib import Path

from ofdmsync_sim.verilator import compile_simulation


class SimulatedBoard:
    """Runs until `close`. A host opens `device` as it would a real board's.

    The module `top` has the pins `oscillator`, `button` (active high), `uart_rx` and `uart_tx`.
    A bit on the line lasts `clocks_per_bit` of the oscillator, whatever baud rate the host sets.
    """

    def __init__(self, sources: Mapping[str, str], top: str, clocks_per_bit: float) -> None:
        main = {"board.cpp": Path(__file__).with_suffix(".cpp").read_text()}
        flags = ("--x-assign", "fast", "--x-initial", "fast")
        program = compile_simulation(top, {**sources, **main}, flags)
        # The host's end stays open here, so that the terminal outlives each host.
        board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        self.device = os.ttyname(self._host_end)
        try:
            self._process = subprocess.Popen(
                [program, str(board_end), str(clocks_per_bit)],
                stdin=subprocess.PIPE,
                bufsize=0,
                pass_fds=[board_end],
                start_new_session=True,  # Ctrl-C may only end a pipe, whose samples still need it
            )
        finally:
            os.close(board_end)

    def press_button(self) -> None:
        assert self._process.stdin
        self._process.stdin.write(b"\n")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        os.close(self._host_end)
