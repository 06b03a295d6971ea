"""Bytes that can be read again and again: a file, a member of an archive, or a spool."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ofdmsync_golden.errors import InputError

_READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Source:
    name: str
    size: int
    opener: Callable[[], AbstractContextManager[IO[bytes]]]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with reading(self.name), self.opener() as file:
            yield file

    def read(self, offset: int, size: int) -> bytes:
        with self.open() as file:
            file.seek(offset)
            return file.read(size)


def file_source(path: Path) -> Source:
    with reading(str(path)):
        size = path.stat().st_size
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or device"
        raise InputError(f"{path} is {kind}: give the path of a saved capture file")
    return Source(str(path), size, lambda: path.open("rb"))


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Report a failure of the disk or of a decompressor as bad input."""
    try:
        yield
    except _READ_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {name}: {error.strerror}; check the path") from None
        raise InputError(f"{name} is damaged or truncated ({error}): copy it again") from None
