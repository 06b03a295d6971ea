"""Exact complex products. Every hardware form gives these same bits."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ofdmsync_golden.arrays import Ints


class Pair(NamedTuple):
    """Complex codes."""

    i: Ints
    q: Ints

    @classmethod
    def of(cls, words: Any, prefix: str = "") -> "Pair":
        """The fields `<prefix>i` and `<prefix>q` of a port's words."""
        return cls(words[f"{prefix}i"], words[f"{prefix}q"])

    def map(self, function: Callable[..., Ints], *arguments: Any) -> "Pair":
        """`function(part, *arguments)` of both parts."""
        return Pair(function(self.i, *arguments), function(self.q, *arguments))

    def at(self, index: Any) -> "Pair":
        """Both parts indexed alike."""
        return Pair(self.i[index], self.q[index])


def complex_multiply(a: Pair, b: Pair, *, conjugate: bool = False) -> Pair:
    """`a * b`, or `a * conj(b)`."""
    b_q = -b.q if conjugate else b.q
    return Pair(a.i * b.i - a.q * b_q, a.q * b.i + a.i * b_q)


def power(a: Pair) -> Ints:
    """`|a|**2`."""
    return a.i * a.i + a.q * a.q
