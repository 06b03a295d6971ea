"""Bytes that can be read again and again: a file, a member of an archive, or a temporary file."""

import io
import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from ofdmsync.files import note_input, read_errors_as_input_errors
from ofdmsync_golden.errors import InputError


@dataclass(frozen=True)
class Source:
    name: str
    size: int  # in bytes
    opener: Callable[[], AbstractContextManager[IO[bytes]]]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with read_errors_as_input_errors(self.name), self.opener() as file:
            yield file

    def read(self, offset: int, size: int) -> bytes:
        with self.open() as file:
            file.seek(offset)
            return file.read(size)


def file_source(path: Path) -> Source:
    with read_errors_as_input_errors(path):
        size = path.stat().st_size
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or device"
        raise InputError(f"{path} is {kind}: give the path of a saved capture file")
    note_input(path)
    return Source(str(path), size, lambda: path.open("rb"))


class Spool:
    """A temporary file that is written once, forwards, and may be read meanwhile."""

    def __init__(self, name: str) -> None:
        self._name, self.size = name, 0
        with self._errors():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes) -> None:
        with self._errors():
            self._file.write(data)
            self._file.flush()
        self.size += len(data)

    def source(self) -> Source:
        return computed_source(
            self._name, self.size, lambda at, size: os.pread(self._file.fileno(), size, at)
        )

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot keep the samples of {self._name} in a temporary file: {error.strerror}; "
                "set TMPDIR to a folder with room"
            ) from None


def computed_source(name: str, size: int, read: Callable[[int, int], bytes]) -> Source:
    """The bytes that `read(offset, size)` gives. Each reader has a position of its own."""

    class Reader(io.RawIOBase):
        position = 0

        def readable(self) -> bool:
            return True

        def seekable(self) -> bool:
            return True

        def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
            self.position = offset + (0, self.position, size)[whence]
            return self.position

        def readinto(self, buffer: Any) -> int:
            data = read(self.position, max(min(len(buffer), size - self.position), 0))
            buffer[: len(data)] = data
            self.position += len(data)
            return len(data)

    return Source(name, size, lambda: cast(IO[bytes], Reader()))
