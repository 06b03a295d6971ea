"""A stored matrix times a stored vector, several columns at a time."""

from functools import partial
from typing import Any

import numpy as np
from amaranth import Elaboratable, Module, signed
from numpy.typing import ArrayLike

from ofdmsync_hdl.naming import named
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import accumulate, add_all
from ofdmsync_hdl.parts.timed import Timed, select


class MatrixLanes(Elaboratable):
    """Matrices of `size` (leading axes, then columns), and one vector, spread over `lanes`.

    Column `group * lanes + lane` is indexed as `group, lane`, so `lanes` must divide the columns.
    A real matrix on a complex vector takes two multipliers a lane.
    """

    def __init__(
        self,
        size: tuple[int, ...],
        lanes: int,
        *,
        matrix_bits: int,
        vector_bits: int,
        complex_matrix: bool = False,
        complex_vector: bool = False,
    ) -> None:
        groups, spare = divmod(size[-1], lanes)
        assert not spare, "lanes must divide the columns"
        self._new_matrix = partial(
            FrameBuffer, (*size[:-1], groups), signed(matrix_bits), is_complex=complex_matrix
        )
        self._matrices = [named(self._new_matrix(), "matrix") for _ in range(lanes)]
        self._tables: list[FrameBuffer] = []
        self._vectors = [
            FrameBuffer(groups, signed(vector_bits), is_complex=complex_vector)
            for _ in range(lanes)
        ]
        is_complex = complex_matrix or complex_vector
        self._lanes = [Lane(matrix_bits, vector_bits, is_complex=is_complex) for _ in range(lanes)]

    def preload(self, codes: ArrayLike) -> None:
        """Give it fixed matrices. Written ones lie beside them, since no reset refills a RAM."""
        self._tables = [named(self._new_matrix(), "table") for _ in self._lanes]
        for lane, table in enumerate(self._tables):
            table.preload(np.asarray(codes)[..., lane :: len(self._lanes)])

    def write_matrix(self, indices: tuple[Any, ...], value: Timed) -> None:
        """At the leading indices, the group and the lane."""
        _spread(self._matrices, indices, value)

    def write_vector(self, indices: tuple[Any, ...], value: Timed) -> None:
        """At the group and the lane."""
        _spread(self._vectors, indices, value)

    def product(self, *indices: Any, written: Timed | None = None) -> Timed:
        """The exact sum for the row at the leading indices. The last is the flow's own: the group.

        It counts on the row's final group, `matrix_stages` after the indices. If there are fixed
        matrices, it takes a written one only where `written` is set.
        """
        rows = [matrix.read(*indices) for matrix in self._tables or self._matrices]
        if self._tables and written is not None:
            pairs = zip(self._matrices, rows, strict=True)
            rows = [select(written, matrix.read(*indices), fixed) for matrix, fixed in pairs]
        products = [
            lane.multiply(row, vector.read(indices[-1]))
            for lane, row, vector in zip(self._lanes, rows, self._vectors, strict=True)
        ]
        return accumulate(add_all(products))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [*self._matrices, *self._tables, *self._vectors, *self._lanes]
        return m


def _spread(buffers: list[FrameBuffer], indices: tuple[Any, ...], value: Timed) -> None:
    lane = indices[-1].register(value.stage - indices[-1].stage)
    for number, buffer in enumerate(buffers):
        buffer.write(indices[:-1], value.when(lane == number))
