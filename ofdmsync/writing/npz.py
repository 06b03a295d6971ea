"""An `.npz` file of any size, written row by row in flat memory."""

import math
import shutil
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, DTypeLike

from ofdmsync.files import PathLike
from ofdmsync.writing.file import open_atomically


def write_npz(
    path: PathLike,
    whole: Mapping[str, ArrayLike],
    types: Mapping[str, DTypeLike],
    rows: Iterable[Mapping[str, Any]],
) -> None:
    """Store the arrays in `whole`, and a column of `rows` for each key of `types`.

    A column is [row, ...] if its values have one shape; otherwise they follow each other, flat.
    Values of over two axes do that along their first, and keep the others. A row may lack a key.
    Its type may give a shape, as `("<c8", (52,))` does, for when there are no rows.
    """
    with ExitStack() as stack:
        columns = {
            name: _Column(stack.enter_context(TemporaryFile()), np.dtype(kind))
            for name, kind in types.items()
        }
        for row in rows:
            for name, value in row.items():
                columns[name].add(value)
        with open_atomically(path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, values in whole.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(values), allow_pickle=False)
            for name, column in columns.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    column.write(member)


def entries(value: ArrayLike) -> int:
    """How far a value reaches along a column in which values follow each other."""
    shape = np.shape(value)
    return shape[0] if len(shape) > 2 else math.prod(shape)


class _Column:
    def __init__(self, spool: IO[bytes], kind: np.dtype[Any]) -> None:
        self._spool, self._kind, self._rows = spool, kind, 0
        self._shape: tuple[int, ...] | None = kind.shape
        self._inner: tuple[int, ...] = ()

    def add(self, value: ArrayLike) -> None:
        values = np.asarray(value, self._kind.base)
        self._shape = values.shape if not self._rows or values.shape == self._shape else None
        self._inner = values.shape[1:] if values.ndim > 2 else self._inner
        self._rows += 1
        self._spool.write(values.tobytes())

    def write(self, member: IO[bytes]) -> None:
        kind = self._kind.base
        flat = (self._spool.tell() // kind.itemsize // math.prod(self._inner), *self._inner)
        shape = flat if self._shape is None else (self._rows, *self._shape)
        header = {"descr": npy.dtype_to_descr(kind), "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(member, header)
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, member)
