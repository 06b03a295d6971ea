"""Writing one file that the user has named."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from ofdmsync.files import STANDARD_STREAM, PathLike, is_input
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require


def check_output(path: PathLike) -> None:
    """Refuse, before the work, a file that could not or must not be written."""
    path = Path(path)
    with write_errors_as_input_errors(path):
        require(not path.is_dir(), f"{path} is a folder: give another name")
        require(not is_input(path), f"{path} is an input, and would be lost: write elsewhere")
        if not is_pipe_or_device(path):
            TemporaryFile(dir=make_folder(_target(path).parent)).close()


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    with open_atomically(path) as file:
        # A file's name need not be UTF-8, and reports quote it.
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
    return Path(path)


@contextmanager
def open_atomically(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that replaces `path` in one step, so that a stopped run never leaves half a file.

    A symbolic link stays, and its target is replaced. A pipe or a device is simply written to.
    """
    check_output(path)
    if is_pipe_or_device(Path(path)):
        with open_in_place(path) as file:
            yield file
        return
    target = _target(Path(path))
    partial = target.with_name(f".ofdmsync-{os.urandom(4).hex()}.partial")
    with write_errors_as_input_errors(path):
        try:
            with partial.open("wb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def open_in_place(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that others may read as it grows."""
    if str(path) == STANDARD_STREAM:
        yield sys.stdout.buffer
        return
    check_output(path)
    with write_errors_as_input_errors(path), Path(path).open("wb") as file:
        yield file


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"cannot make the folder {path}: {error.strerror}; choose another path"
        raise InputError(message) from None
    return Path(path)


@contextmanager
def write_errors_as_input_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has seen enough, which is no fault of the path
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None


def is_pipe_or_device(path: Path) -> bool:
    return str(path) == STANDARD_STREAM or (path.exists() and not path.is_file())


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))
