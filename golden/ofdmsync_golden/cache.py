"""Where the cache lies, and the digest of the sources that keeps its entries from going stale."""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from platformdirs import user_cache_path

_KEEP_SECONDS = 7 * 24 * 3600


def preferred_root() -> Path:
    return Path(os.environ.get("OFDMSYNC_CACHE") or user_cache_path("ofdmsync")).absolute()


def cache_root() -> Path:
    """`OFDMSYNC_CACHE` or the user cache; a temporary folder if that cannot be written."""
    with suppress(OSError, RuntimeError):  # the second: a user with no home
        root = preferred_root()
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK | os.X_OK):
            return root
    return _temporary_root(Path(tempfile.gettempdir()))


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


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def sources_digest(package: ModuleType) -> str:
    """Of the names and contents of a package's modules, wherever it is installed."""
    root = Path(package.__path__[0])
    modules = sorted(root.rglob("[!.]*.py"))  # an editor's lock files start with a dot
    return digest(f"{path.relative_to(root)} {file_digest(path)}" for path in modules)


def remove_unused(folders: Iterable[Path]) -> None:
    """Remove those that nothing has touched for a week. Several installs may share one cache."""
    for folder in folders:
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(folder)
