"""Bytes that can be read again and again: a file, a member of an archive, or a temporary file."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ofdmsync.files import read_errors_as_input_errors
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
    return Source(str(path), size, lambda: path.open("rb"))
