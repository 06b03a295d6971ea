"""The cache of everything that is slow to make: machine code, Verilog, netlists and routes.

An entry is the folder `ROOT/KIND/DIGEST`, named by a digest of all that went into it, so it
cannot go stale. It carries a checksum, so a damaged one is made again.
"""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from filelock import FileLock
from platformdirs import user_cache_path

import ofdmsync_golden

_KEEP_SECONDS = 30 * 24 * 3600


@cache
def _user_cache() -> Path | None:
    with suppress(RuntimeError):  # a user with no home
        return user_cache_path("ofdmsync")
    return None


def chosen_root() -> Path | None:
    """`OFDMSYNC_CACHE`, or else the user cache. It may be read-only."""
    chosen = os.environ.get("OFDMSYNC_CACHE")
    return Path(chosen).absolute() if chosen else _user_cache()


def cache_root() -> Path:
    """The chosen root if it can be written, or else a temporary folder."""
    return _writable(chosen_root()) or _temporary_root(Path(tempfile.gettempdir()))


def tools_root() -> Path:
    """For Yosys's and nextpnr's machine code, which takes minutes and serves every project."""
    return _writable(_user_cache()) or cache_root()


def _writable(root: Path | None) -> Path | None:
    if root is None:
        return None
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
    return root if os.access(f"{root}/", os.W_OK | os.X_OK) else None


@cache
def _temporary_root(shared: Path) -> Path:
    """Code is loaded from the cache, so it must be a folder that no other user could fill."""
    root = shared / f"ofdmsync-{os.getuid()}"
    with suppress(FileExistsError):
        root.mkdir(mode=0o700)
    found = root.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
        return root
    root = Path(tempfile.mkdtemp(prefix="ofdmsync-", dir=shared))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def cached(
    kind: str, key: Iterable[str], build: Callable[[Path], object], root: Path | None = None
) -> Path:
    """A folder as `build` filled it. Of several processes, one builds and the others wait."""
    entry = (root or cache_root()) / kind / digest(key)
    files = entry / "files"
    make_entry(entry)
    with FileLock(entry / "lock"):
        if not _is_whole(entry):
            shutil.rmtree(files, ignore_errors=True)
            files.mkdir()
            build(files)
            (entry / "checksum").write_bytes(_checksum(files))
    return files


def already_cached(kind: str, key: Iterable[str]) -> Path | None:
    """What `cached` would give, if it needs no build."""
    entry = cache_root() / kind / digest(key)
    return entry / "files" if _is_whole(entry) else None


def make_entry(entry: Path) -> None:
    """Make the folder or mark it as in use. A new one evicts its kind's long unused entries."""
    if entry.is_dir():
        os.utime(entry)
        return
    entry.mkdir(parents=True, exist_ok=True)
    for other in entry.parent.iterdir():
        with suppress(OSError):  # another process may be evicting it too
            if time.time() - other.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(other)


def _is_whole(entry: Path) -> bool:
    with suppress(OSError):
        return (entry / "checksum").read_bytes() == _checksum(entry / "files")
    return False


def _checksum(folder: Path) -> bytes:
    """Of each file's name, contents and permission to run."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return digest(
        f"{path.relative_to(folder)} {file_digest(path)} {path.stat().st_mode & stat.S_IXUSR}"
        for path in files
    ).encode()


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()[:24]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sources_digest(package: ModuleType) -> str:
    """Of the names and contents of a package's modules, wherever it is installed."""
    root = Path(package.__path__[0])
    modules = sorted(root.rglob("[!.]*.py"))  # an editor's lock files start with a dot
    return digest(f"{path.relative_to(root)} {file_digest(path)}" for path in modules)


GOLDEN_SOURCES = sources_digest(ofdmsync_golden)
"""Taken on import: after an upgrade, a process that still runs the old code keeps the old keys."""
