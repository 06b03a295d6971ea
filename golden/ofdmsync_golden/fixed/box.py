"""A way to hand a large named tuple of arrays to compiled code many times over.

Numba inspects and unpacks every array of a tuple on each call, which can take longer than the call.
"""

from typing import Any, Protocol, TypeVar

from numba import types
from numba.experimental import structref

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled

T = TypeVar("T")
Held = TypeVar("Held", covariant=True)


class Box(Protocol[Held]):
    @property
    def value(self) -> Held:
        """Only compiled code can read it. Its arrays are still those of the tuple."""


@structref.register
class _BoxType(types.StructRef):
    pass


class _Box(structref.StructRefProxy):
    pass


structref.define_proxy(_Box, _BoxType, ["value"])


@compiled
def box(value: T) -> Box[T]:
    boxed: Any = _Box(value)
    return boxed


@compiled
def copy_into(target: Ints, source: Ints) -> None:
    """Renews one of the tuple's arrays. Compiled code assigns to a slice slowly."""
    into, values = target.ravel(), source.ravel()
    for n in range(len(into)):
        into[n] = values[n]
