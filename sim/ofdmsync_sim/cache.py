"""The user cache: builds are kept by a hash of everything that went into them."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ofdmsync_golden.errors import ToolError


def cache_root() -> Path:
    root = Path(os.environ.get("OFDMSYNC_CACHE") or user_cache_path("ofdmsync")).absolute()
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ToolError(
            f"cannot make the cache {root}: {error.strerror}; "
            "set OFDMSYNC_CACHE to a folder that you can write"
        ) from None
    return root


def cache_folder(kind: str, key: Iterable[str]) -> Path:
    """Where a build lies, if it has been made."""
    digest = hashlib.sha256("\0".join(key).encode()).hexdigest()[:24]
    return cache_root() / "builds" / f"{kind}-{digest}"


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
