"""Constant factors in fixed point, which cost no logic when they are powers of two."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar

from ofdmsync_golden.arrays import Ints

N = TypeVar("N", int, Ints)


@dataclass(frozen=True)
class DyadicRatio:
    """`factor / 2**shift`."""

    factor: int
    shift: int

    @classmethod
    def nearest(cls, value: float, bits: int = 17) -> Self:
        """A positive `value` rounded to `bits` significant bits, or to a whole number if larger."""
        shift = max(bits - math.frexp(value)[1], 0)
        factor = round(value * 2**shift)
        while shift and factor % 2 == 0:
            factor, shift = factor // 2, shift - 1
        return cls(factor, shift)

    def apply(self, value: N) -> N:
        """floor(value * factor / 2**shift)."""
        return value * self.factor >> self.shift
