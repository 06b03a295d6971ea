"""The user cache: builds are kept by a hash of everything that went into them."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock

from ofdmsync_golden.cache import cache_root, digest


def cache_folder(kind: str, key: Iterable[str]) -> Path:
    """Where a build lies, if it has been made."""
    return cache_root() / "builds" / f"{kind}-{digest(key)}"


def cached(kind: str, key: Iterable[str], build: Callable[[Path], object]) -> Path:
    """A folder that `build` has filled. It appears whole or not at all, and is built only once."""
    folder = cache_folder(kind, key)
    folder.parent.mkdir(exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            build(partial)
            partial.rename(folder)
    return folder
