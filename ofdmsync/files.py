"""Reading users' TOML files, and writing files whole or not at all."""

import codecs
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ofdmsync_golden.errors import InputError

PathLike = str | os.PathLike[str]

MAX_TOML_BYTES = 4 << 20
MAX_TOML_DEPTH = 16


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return Path(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that replaces `path` in one step, so that a killed run never leaves half a file."""
    path = Path(path)
    partial = make_folder(path.parent) / f".{path.name}.{os.getpid()}.partial"
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None
    finally:
        partial.unlink(missing_ok=True)


def make_folder(path: PathLike) -> Path:
    path = Path(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {path}: {error.strerror}; choose another path"
        ) from None
    return path


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot name a file: check the path") from None
    if len(raw) > MAX_TOML_BYTES:
        raise InputError(f"{path} is over {MAX_TOML_BYTES >> 20} MiB: is it the right file?")
    too_deep = InputError(f"{path} nests more than {MAX_TOML_DEPTH} levels deep: flatten it")
    try:
        document = tomllib.loads(decode_text(raw).replace("\r\n", "\n").replace("\r", "\n"))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct that line") from None
    if nests_deeper(document, MAX_TOML_DEPTH):
        raise too_deep
    return document


def decode_text(raw: bytes) -> str:
    """Editors on Windows save UTF-16 or their own code page as readily as UTF-8."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252")


def nests_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(nests_deeper(child, levels - 1) for child in children)
