"""Exact complex products. Every hardware form gives these same bits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints


class Pair(NamedTuple):
    """Complex codes, as integer arrays of their in-phase and quadrature parts."""

    i: Ints
    q: Ints

    @classmethod
    def of(cls, words: Any, prefix: str = "") -> "Pair":
        """The fields `<prefix>i` and `<prefix>q` of a port's words."""
        return cls(words[f"{prefix}i"], words[f"{prefix}q"])

    @classmethod
    def from_complex(cls, codes: Any) -> "Pair":
        """From complex numbers with whole parts, as a `Table` takes them."""
        return cls(np.real(codes).astype(np.int64), np.imag(codes).astype(np.int64))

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


def dot(a: Pair, b: Pair, *, conjugate: bool = False) -> Pair:
    """The sum of `a * b`, or of `a * conj(b)`, over the last axis."""
    return complex_multiply(a, b, conjugate=conjugate).map(np.sum, -1)


def rough_magnitude(i: Ints, q: Ints) -> Ints:
    """The larger part's size and half the smaller's: up to 12% too large, with no multiplier."""
    i, q = abs(i), abs(q)
    return np.asarray(np.maximum(i, q) + (np.minimum(i, q) >> 1))
