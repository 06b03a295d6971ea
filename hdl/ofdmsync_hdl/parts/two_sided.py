"""The tridiagonal solver from both ends at once: a row on every clock, on four multipliers."""

from collections.abc import Callable
from typing import Any

from amaranth import Elaboratable, Module

from ofdmsync_golden.config.parts.tridiagonal import SOLVE_PACE, Ladder
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver


def mirrored(index: Timed, size: int) -> Timed:
    """`size - 1 - index`."""
    return (size - 1 - index)[: len(index)]


def zigzag(index: Timed, size: int) -> Timed:
    """0, size - 1, 1, size - 2, ... for the indices 0, 1, 2, 3, ..."""
    inwards = index >> 1
    return select(index[0], size - 1 - inwards, inwards)[: max((size - 1).bit_length(), 1)]


class TwoSidedSolver(Elaboratable):
    """A `TridiagonalSolver` on each `Ladder.half`, which meet in the middle.

    `factor` is a step of N/2 + 1 words at `FACTOR_PACE`. `forward` and `backward` have N + 2 words,
    one on each clock, of which the two sides take every other.
    """

    def __init__(self, ladder: Ladder) -> None:
        self._order, self._half = ladder.order, ladder.half
        self._sides = first, second = [TridiagonalSolver(ladder.half) for _ in range(2)]
        self.overflowed = first.overflowed | second.overflowed

    def factor(self, flow: Flow, weight: Callable[[Timed], Timed], coupling: Any) -> None:
        """`weight` gives w of a row. It is called for both sides."""
        weights = weight(flow.index), weight(self._order - 1 - flow.index)
        for side, operand in self._joined(*weights):
            side.factor(operand, coupling)

    def forward(self, right: Timed) -> None:
        """Row `zigzag(flow.index, N)` of the right-hand side. The final two words are ignored."""
        rows = self._rows(right.flow)
        first, second = (Timed(rows, right.value, right.stage + n) for n in range(2))
        for side, operand in self._joined(first.register(), second):
            side.forward(operand)

    def backward(self, flow: Flow) -> tuple[Timed, Timed]:
        """The row, in the reverse of `forward`'s order, and the solution there."""
        rows = self._rows(flow)
        solutions = [side.backward(rows)[1] for side in self._sides]
        # Each side holds its solution for two clocks.
        first, second = (Timed(flow, z.value, z.stage) for z in solutions)
        row = zigzag(mirrored(flow.index, self._order + 2).register(), self._order).register()
        return row, select(flow.index[0], first, second).when(flow.index >= 2)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.first, m.submodules.second = self._sides
        return m

    def _rows(self, flow: Flow) -> Flow:
        """A flow whose word n starts with word 2n of `flow`, since neither ever waits."""
        return Flow(flow.step, self._half.order, SOLVE_PACE)

    def _joined(self, *operands: Timed) -> list[tuple[TridiagonalSolver, Timed]]:
        """Each side with its operand, which on the final row is the other side's state."""
        sides = zip(self._sides, self._sides[::-1], operands, strict=True)
        return [(side, select(x.flow.last, other.state, x)) for side, other, x in sides]
