"""Sums over trials. They add across batches, so memory does not grow with the trials."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ofdmsync_golden.arrays import Real

_Z95 = 1.96  # standard deviations in half a 95% confidence interval
_DB_PER_RELATIVE_ERROR = 10 / math.log(10)  # the slope of 10·log10(x) at x = 1


@dataclass(frozen=True)
class _Sums:
    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(**{name: getattr(self, name) + getattr(other, name) for name in names})

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        nested = {k: v.from_dict(values[k]) for k, v in vars(cls()).items() if isinstance(v, _Sums)}
        return cls(**values | nested)


@dataclass(frozen=True)
class Mean(_Sums):
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: Real) -> Self:
        values = np.asarray(values, float)
        return cls(values.size, float(values.sum()), float(np.square(values).sum()))

    @property
    def db(self) -> float | None:
        return 10 * math.log10(self.total / self.count) if self.total > 0 else None

    @property
    def interval_db(self) -> float | None:
        """Half the 95% confidence interval."""
        if self.count < 2 or self.total <= 0:
            return None
        return _interval(self.count, self.squares / self.total**2 - 1 / self.count)


@dataclass(frozen=True)
class Loss(_Sums):
    """The ratio of two mean errors on the same trials."""

    reference: Mean = Mean()
    other: Mean = Mean()
    products: float = 0.0

    @classmethod
    def of(cls, reference: Real, other: Real) -> Self:
        return cls(Mean.of(reference), Mean.of(other), float(np.sum(reference * other)))

    @property
    def db(self) -> float | None:
        if self.reference.db is None or self.other.db is None:
            return None
        return self.other.db - self.reference.db

    @property
    def interval_db(self) -> float | None:
        """Half the 95% confidence interval: narrow, since most of the scatter is common."""
        x, y = self.reference, self.other
        if self.db is None or x.count < 2:
            return None
        cross = self.products / (x.total * y.total)
        return _interval(x.count, x.squares / x.total**2 + y.squares / y.total**2 - 2 * cross)


def _interval(count: int, relative_variance: float) -> float:
    deviation = math.sqrt(max(relative_variance, 0) * count / (count - 1))
    return _Z95 * _DB_PER_RELATIVE_ERROR * deviation


@dataclass(frozen=True)
class Tally(_Sums):
    """The sums of one estimator at one SNR."""

    trials: int = 0
    bound: Mean = Mean()
    floating: Mean = Mean()
    fixed: Mean = Mean()
    rtl: Mean = Mean()
    loss: Loss = Loss()
    float_gross: int = 0
    fixed_gross: int = 0
    rtl_trials: int = 0
    rtl_mismatches: int = 0
