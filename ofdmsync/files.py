"""Reading users' files, and remembering which ones a command has read."""

import lzma
import math
import os
import re
import tarfile
import tomllib
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import charset_normalizer

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

PathLike = str | os.PathLike[str]
FileId = tuple[int, int]
"""A device and an inode: the same under every name of a file."""

STANDARD_STREAM = "-"
MAX_TOML_BYTES = 4 << 20
MAX_TOML_DEPTH = 16

# Among all code pages, a lone µ or é is too little to go by. Latin-1 takes any byte, and so
# passes the comments of a file in another code page.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_32", "cp1252", "latin_1"]
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]")
_READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_LONG_DOTTED_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}"""
)

_inputs: ContextVar[set[FileId] | None] = ContextVar("inputs", default=None)


def decode(raw: bytes) -> tuple[str, str]:
    """The text of a user's file, and the name of its encoding."""
    # No threshold: by the standards of prose, a table of numbers is a mess.
    match = charset_normalizer.from_bytes(raw, cp_isolation=_ENCODINGS, threshold=math.inf).best()
    assert match is not None
    return str(match), match.encoding


def is_binary(text: str) -> bool:
    """Whether the text was decoded from something other than numbers or source code."""
    return bool(_CONTROL_CHARACTER.search(text)) or 2 * sum(map(str.isascii, text)) <= len(text)


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    require("\0" not in str(path), f"{str(path)!r} cannot name a file: check the path")
    with read_errors_as_input_errors(path), Path(path).open("rb") as file:
        raw = file.read(max_bytes + 1)
    note_input(path)
    require(len(raw) <= max_bytes, f"{path} is over {max_bytes >> 20} MiB: is it the right file?")
    return raw


def read_text(path: PathLike, max_bytes: int = 256 << 20) -> str:
    """A user's file as text, with a line feed at the end of each line."""
    return re.sub(r"\r\n?", "\n", decode(read_bytes(path, max_bytes))[0])


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    # The parser would take quadratic time over it.
    require(not _LONG_DOTTED_KEY.search(text), _too_deep(path, MAX_TOML_DEPTH))
    return parse_document(path, text, "TOML", tomllib.loads, MAX_TOML_DEPTH)


def parse_document(
    name: PathLike, text: str, language: str, parse: Callable[[str], Any], max_depth: int
) -> Any:
    """`parse(text)`, or an `InputError` if the text is invalid or nests too deeply."""
    too_deep = _too_deep(name, max_depth)
    try:
        document = parse(text)
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        cure = "check the path, for it is not text" if is_binary(text) else "correct that line"
        raise InputError(f"{name} is not valid {language}: {error}; {cure}") from None
    require(not _nests_deeper(document, max_depth), too_deep)
    return document


def _too_deep(name: PathLike, max_depth: int) -> str:
    return f"{name} nests more than {max_depth} levels deep: flatten it"


def _nests_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nests_deeper(child, levels - 1) for child in children)


@contextmanager
def read_errors_as_input_errors(name: PathLike) -> Iterator[None]:
    """Report a failure of the disk or of a decompressor as bad input."""
    try:
        yield
    except _READ_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {name}: {error.strerror}; check the path") from None
        raise InputError(f"{name} is damaged or truncated ({error}): copy it again") from None


@contextmanager
def guarding_inputs() -> Iterator[set[FileId]]:
    """Within it, no file that was read can be replaced. Each command that writes runs in one."""
    inputs = set(_inputs.get() or ())
    token = _inputs.set(inputs)
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def guard(files: Iterable[FileId]) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.update(files)


def note_input(path: PathLike) -> None:
    guard(filter(None, [_file_id(path)]))


def is_input(path: PathLike) -> bool:
    return _file_id(path) in (_inputs.get() or ())


def _file_id(path: PathLike) -> FileId | None:
    with suppress(OSError):
        found = Path(path).stat()
        return found.st_dev, found.st_ino
    return None
