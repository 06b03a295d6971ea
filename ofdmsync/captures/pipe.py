"""Bytes from standard input, a FIFO or a device, as they come."""

import os
import select
import sys
import weakref
from pathlib import Path
from typing import ClassVar

from ofdmsync.files import STANDARD_STREAM, PathLike, note_input, read_errors_as_input_errors
from ofdmsync_golden.parameters import require

_POLL_SECONDS = 0.1


def is_pipe(path: PathLike) -> bool:
    with read_errors_as_input_errors(path):
        return str(path) == STANDARD_STREAM or Path(path).is_fifo() or Path(path).is_char_device()


class Pipe:
    _open: ClassVar[weakref.WeakSet["Pipe"]] = weakref.WeakSet()

    def __init__(self, path: PathLike) -> None:
        is_standard = str(path) == STANDARD_STREAM
        self.name = "standard input" if is_standard else str(path)
        require(sys.stdin or not is_standard, "standard input is closed: pipe samples into it")
        with read_errors_as_input_errors(self.name):
            self._fd = os.dup(sys.stdin.fileno()) if is_standard else os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._fd)
        require(not os.isatty(self._fd), f"{self.name} is a terminal: pipe samples into it")
        note_input(f"/dev/fd/{self._fd}")  # it may be redirected from a file
        self.has_ended = False
        self._open.add(self)

    @classmethod
    def end_all(cls) -> bool:
        """End every pipe here, as Ctrl-C does. The answer is whether any was still being read."""
        reading = [pipe for pipe in cls._open if not pipe.has_ended]
        for pipe in reading:
            pipe.has_ended = True
        return bool(reading)

    def is_ready(self, seconds: float = 0) -> bool:
        """Whether bytes, or the end, come within that time."""
        return self.has_ended or bool(select.select([self._fd], [], [], seconds)[0])

    def read(self, most: int, least: int = 1) -> bytes:
        """What has come, after waiting for `least` bytes or the end."""
        data = bytearray()
        while len(data) < most and not self.has_ended:
            if self.is_ready(_POLL_SECONDS if len(data) < least else 0):
                with read_errors_as_input_errors(self.name):
                    piece = os.read(self._fd, most - len(data))
                data += piece
                self.has_ended |= not piece
            elif len(data) >= least:
                break
        return bytes(data)
