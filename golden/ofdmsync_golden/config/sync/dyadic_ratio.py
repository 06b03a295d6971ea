"""Constant factors that cost nothing when they are powers of two."""

import math
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class DyadicRatio:
    """`factor / 2**shift`."""

    factor: int
    shift: int

    @classmethod
    def near(cls, value: float, bits: int = 17) -> Self:
        """The nearest ratio to a positive value with `bits` significant bits or a whole factor."""
        shift = max(bits - math.frexp(value)[1], 0)
        factor = round(value * 2**shift)
        while shift and factor % 2 == 0:
            factor, shift = factor // 2, shift - 1
        return cls(factor, shift)

    def of(self, value: Any) -> Any:
        """The product, rounded down, of integers."""
        return value * self.factor >> self.shift
