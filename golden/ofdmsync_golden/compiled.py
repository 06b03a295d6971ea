"""Inner loops compiled by Numba, with their types kept and a cache that cannot go stale.

Numba's own cache looks only at the file that defines a function, so it misses a change to a
constant or a function in another. This one is keyed by every source of the package.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, ParamSpec, TypeVar, overload

import numba
import numpy as np
import scipy
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.extending import register_jitable

import ofdmsync_golden
from ofdmsync_golden.cache import GOLDEN_SOURCES, cache_root, digest, make_entry, sources_digest

P = ParamSpec("P")
R = TypeVar("R")

_ENTRY = digest([GOLDEN_SOURCES, sys.version, numba.__version__, np.__version__, scipy.__version__])
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@overload
def compiled(function: Callable[P, R], /) -> Callable[P, R]: ...
@overload
def compiled(*, fastmath: bool) -> Callable[[Callable[P, R]], Callable[P, R]]: ...
def compiled(function: Callable[..., Any] | None = None, /, *, fastmath: bool = False) -> Any:
    """Compile a function of this package at its first call. It may not be a closure."""
    if function is None:
        return partial(compiled, fastmath=fastmath)
    # A function that states no `fastmath` takes its compiled caller's.
    dispatcher = numba.njit(function, fastmath=True) if fastmath else numba.njit(function)
    dispatcher._cache = _Cache(f"{function.__module__}.{function.__qualname__}")
    return dispatcher


def jitable(function: Callable[P, R]) -> Callable[P, R]:
    """A function that stays plain Python, and that `compiled` functions can call too."""
    return register_jitable(function)


class _Cache(NullCache):
    """A file for each set of argument types: a checksum, then the pickled machine code."""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, types: Any, context: Any) -> CompileResult | None:
        context.refresh()
        if not (found := self._load(types, context)):
            logging.getLogger(__name__).info("compiling %s", self._name)
        return found

    def _load(self, types: Any, context: Any) -> CompileResult | None:
        path = self._path(types, context)
        try:
            make_entry(path.parent)
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, pickled = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(pickled).digest():
            return None
        stored_types, code = pickle.loads(pickled)
        # Two named tuples can share a name, and so a file.
        return CompileResult._rebuild(context, *code) if stored_types == types else None

    def save_overload(self, types: Any, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            return  # it holds addresses that are valid only in this process
        pickled = serialize.dumps((types, result._reduce()))
        path = self._path(types, result.target_context)
        with suppress(OSError):  # a full disk costs only time
            if sources_digest(ofdmsync_golden) != GOLDEN_SOURCES:
                return  # edited or upgraded under this process, which may hold some of each
            with NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(pickled).digest() + pickled)
            Path(file.name).replace(path)

    def _path(self, types: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple()
        key = digest([str(types), str(processor), str(numba.config.BOUNDSCHECK)])
        return cache_root() / "compiled" / _ENTRY / f"{self._name}-{key}"
