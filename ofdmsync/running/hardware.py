"""Where a core's RTL runs: in the simulator, on a simulated board, or on a real one."""

import os
import shlex
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import config_text
from ofdmsync.files import PathLike
from ofdmsync_bitstreams.boards import BOARDS
from ofdmsync_bitstreams.bridge.host import BoardCore, WrongBitstreamError
from ofdmsync_bitstreams.bridge.line import Line
from ofdmsync_bitstreams.bridge.top import bridge_sources
from ofdmsync_golden.cache import cached
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require
from ofdmsync_hdl.design import Design
from ofdmsync_sim.board import SimulatedBoard
from ofdmsync_sim.harness import Harness

SIMULATED = "simulated"
"""The port of a simulated board."""
SIMULATOR, SIMULATED_BOARD = "simulator", "simulated board"

_ULX3S = BOARDS["ulx3s"].bridged()
_SIMULATED_CLOCKS_PER_BIT = 2  # the least that the UART takes; a real ULX3S has 25
_SIMULATED_PATIENCE_SECONDS = 60  # a large core on a busy machine


class Hardware:
    """The simulator, or with `port` the board there, which is ours from `core` until `close`."""

    def __init__(self, port: PathLike | None = None) -> None:
        self.port = None if port is None else os.fspath(port)
        require(self.port != "", f"--port is empty: name a serial device, or `{SIMULATED}`")
        self._opened = ExitStack()

    @property
    def is_real(self) -> bool:
        return self.port not in (None, SIMULATED)

    @property
    def name(self) -> str:
        """As results give it: "simulator", "simulated board", or the device's absolute path."""
        if self.port is None:
            return SIMULATOR
        return str(Path(self.port).absolute()) if self.is_real else SIMULATED_BOARD

    def check(self) -> None:
        """Refuses a device that cannot be opened, ahead of any long work."""
        if self.is_real:
            Line(self.name).close()

    def core(self, entry: Entry[Any], config: CoreConfig, design: Design) -> Harness | BoardCore:
        """The core after reset. A board has only one, so this ends any earlier."""
        if self.port is None:
            return Harness(design)
        self.close()
        if self.is_real:
            line = Line(self.name)
        else:
            board = self._opened.enter_context(closing(simulated_board(design)))
            line = Line(board.device, described(self.name), _SIMULATED_PATIENCE_SECONDS)
        self._opened.callback(line.close)
        try:
            return BoardCore(design, line)
        except WrongBitstreamError as error:
            raise InputError(f"{error}: load what `{_build(entry, config)}` makes") from None

    def close(self) -> None:
        self._opened.close()


def described(name: str) -> str:
    """A `Hardware.name` for use in a sentence."""
    return f"the {name}" if name in (SIMULATOR, SIMULATED_BOARD) else f"the board at {name}"


def simulated_board(design: Design) -> SimulatedBoard:
    """The design's bridge for a ULX3S, as `build` makes it but for a faster serial port."""
    return SimulatedBoard(_simulated_sources(design), _ULX3S.top, _SIMULATED_CLOCKS_PER_BIT)


@lru_cache(maxsize=8)  # `compare` starts a board for each batch
def _simulated_sources(design: Design) -> dict[str, str]:
    baud = _ULX3S.oscillator_mhz * 1e6 / _SIMULATED_CLOCKS_PER_BIT
    return bridge_sources(design, _ULX3S, _ULX3S.clock(), baud)


def _build(entry: Entry[Any], config: CoreConfig) -> str:
    """The command for this very config, which a recording or a front end may have changed."""
    words = ["ofdmsync", "build", entry.name]
    if config != entry.reference:
        text, name = config_text(entry.name, config), f"{entry.name}.toml"
        folder = cached("config", [text], lambda folder: (folder / name).write_text(text))
        words += ["--config", str(folder / name)]
    return shlex.join([*words, "--board", "BOARD", "--bridge", "-o", "DIR"])
