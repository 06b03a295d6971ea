"""A stored matrix times a stored vector, several columns at a time."""

from typing import Any

import numpy as np
from amaranth import Elaboratable, Module, signed
from numpy.typing import ArrayLike

from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import accumulate, add_all
from ofdmsync_hdl.parts.timed import Timed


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
        self._matrices = [
            FrameBuffer((*size[:-1], groups), signed(matrix_bits), is_complex=complex_matrix)
            for _ in range(lanes)
        ]
        self._vectors = [
            FrameBuffer(groups, signed(vector_bits), is_complex=complex_vector)
            for _ in range(lanes)
        ]
        is_complex = complex_matrix or complex_vector
        self._lanes = [Lane(matrix_bits, vector_bits, is_complex=is_complex) for _ in range(lanes)]

    def preload(self, codes: ArrayLike) -> None:
        """Set the matrices at power-up."""
        for lane, matrix in enumerate(self._matrices):
            matrix.preload(np.asarray(codes)[..., lane :: len(self._lanes)])

    def write_matrix(self, indices: tuple[Any, ...], value: Timed) -> None:
        """At the leading indices, the group and the lane."""
        _spread(self._matrices, indices, value)

    def write_vector(self, indices: tuple[Any, ...], value: Timed) -> None:
        """At the group and the lane."""
        _spread(self._vectors, indices, value)

    def product(self, *indices: Any) -> Timed:
        """The exact sum for the row at the leading indices. The last is the flow's own: the group.

        It counts on the row's final group, `matrix_stages` after the indices.
        """
        products = [
            lane.multiply(matrix.read(*indices), vector.read(indices[-1]))
            for lane, matrix, vector in zip(self._lanes, self._matrices, self._vectors, strict=True)
        ]
        return accumulate(add_all(products))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [*self._matrices, *self._vectors, *self._lanes]
        return m


def _spread(buffers: list[FrameBuffer], indices: tuple[Any, ...], value: Timed) -> None:
    lane = indices[-1].register(value.stage - indices[-1].stage)
    for number, buffer in enumerate(buffers):
        buffer.write(indices[:-1], value.when(lane == number))
