"""What a step computes with: timed values, and functions of several of them."""

from collections.abc import Callable
from typing import Any

from amaranth import Mux, Value

from ofdmsync_hdl.parts.flow import Aligned, Steady, Timed
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, part_by_part

__all__ = ["Aligned", "Steady", "Timed", "combine", "pair", "select", "staged"]


def combine(function: Callable[..., Any], *operands: Any) -> Any:
    """A combinational `function` of plain values, applied to timed ones."""
    aligned = Aligned(*operands)
    return aligned.result(function(*aligned.values))


def staged(stages: int, function: Callable[..., Any], *operands: Any) -> Any:
    """`function(pipe, *values)`, which takes `stages`, applied to timed values."""
    aligned = Aligned(*operands)
    pipe = FreeRunning(aligned.flow.m, aligned.flow.step.name)
    return aligned.result(function(pipe, *aligned.values), stages)


def pair(i: Any, q: Any) -> Timed:
    """A complex value from its parts."""
    return combine(lambda *parts: Pair(*map(Value.cast, parts)), i, q)


def select(condition: Any, chosen: Any, otherwise: Any) -> Timed:
    return combine(lambda *values: part_by_part(Mux, *values), condition, chosen, otherwise)
