"""Stream ports: their fields, number formats and words."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmsync_golden.arrays import Complex, Ints, Real

Words = NDArray[Any]
"""A port's words in order: a structured array with an int64 for each field and for `last`."""

Vectors = dict[str, Words]
"""Words by port name: the one format of models, benches and self-tests."""


@dataclass(frozen=True)
class Field:
    """An integer code that stands for `code / 2**point` of `unit`."""

    name: str
    bits: int
    signed: bool = True
    point: int = 0
    unit: str = ""
    doc: str = ""

    def __post_init__(self) -> None:
        assert 1 <= self.bits <= 63, f"{self.name}: words are held in int64"

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1

    def value(self, codes: ArrayLike) -> Real:
        """Codes in physical units."""
        return np.asarray(codes) * 2.0**-self.point

    def code(self, values: ArrayLike) -> Ints:
        """The nearest codes, saturated."""
        nearest = np.rint(np.asarray(values) * 2.0**self.point)
        return np.clip(nearest, self.low, self.high).astype(np.int64)

    def outside(self, values: ArrayLike) -> int:
        """How many of the values lie more than one step beyond the range."""
        codes = np.asarray(values) * 2.0**self.point
        return int(np.count_nonzero((codes < self.low - 1) | (codes > self.high + 1)))


LAST = Field("last", 1, signed=False, doc="ends a burst, a recording or a group of settings")
UPDATE = Field(
    "update", 1, signed=False, doc="the next group on `settings` applies from this word on"
)


def complex_fields(
    bits: int, point: int | None = None, *, prefix: str = "", unit: str = "full scale"
) -> tuple[Field, Field]:
    """The fields `<prefix>i` and `<prefix>q`; by default they span -1 to 1."""
    point = bits - 1 if point is None else point
    return (
        Field(f"{prefix}i", bits, point=point, unit=unit, doc="real part"),
        Field(f"{prefix}q", bits, point=point, unit=unit, doc="imaginary part"),
    )


_ON_AN_ANTENNA = re.compile(r"([rt]x\d_)?(.*)")


@cache
def split_antenna(name: str) -> tuple[str, str]:
    """A field's antenna prefix and the rest, as ("rx1_", "level"). A shared field has no prefix."""
    match = _ON_AN_ANTENNA.match(name)
    assert match
    return match[1] or "", match[2]


def count_antennas(names: Iterable[str]) -> int:
    """How many antennas the fields of these names are for."""
    return len({split_antenna(name)[0] for name in names} - {""}) or 1


def antenna_prefixes(count: int, side: str = "rx") -> tuple[str, ...]:
    """What the names of each antenna's fields begin with: nothing, if there is only one."""
    return tuple(f"{side}{n}_" for n in range(count)) if count > 1 else ("",)


def antenna_fields(count: int, *fields: Field, side: str = "rx") -> tuple[Field, ...]:
    """The fields once for each antenna."""
    prefixes = antenna_prefixes(count, side)
    return tuple(replace(each, name=prefix + each.name) for prefix in prefixes for each in fields)


@dataclass(frozen=True)
class Port:
    """A named stream. Every word also carries `last`, and `update` if the port takes settings."""

    name: str
    fields: tuple[Field, ...]
    doc: str = ""
    takes_settings: bool = False

    @property
    def flags(self) -> tuple[Field, ...]:
        return (LAST, UPDATE) if self.takes_settings else (LAST,)

    @property
    def all_fields(self) -> tuple[Field, ...]:
        return self.fields + self.flags

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype([(field.name, np.int64) for field in self.all_fields])

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.all_fields}[name]

    def empty(self) -> Words:
        return np.zeros(0, self.dtype)

    def words(self, **codes: ArrayLike) -> Words:
        """Words from codes, broadcast together and flattened. Fields left out are zero."""
        columns = np.broadcast_arrays(*map(np.asarray, codes.values()))
        words = np.zeros(columns[0].size, self.dtype)
        for name, column in zip(codes, columns, strict=True):
            words[name] = column.ravel()
        return words

    def bursts(self, **codes: ArrayLike) -> Words:
        """Like `words`, with `last` set at the end of the last axis: each row is a burst."""
        length = np.broadcast_shapes((1,), *map(np.shape, codes.values()))[-1]
        return self.words(**codes, last=np.arange(length) == length - 1)

    def join(self, parts: Iterable[Words]) -> Words:
        """Concatenate words. They go as raw records, since NumPy copies fields slowly."""
        words, dtype = [self.empty(), *parts], self.dtype
        assert all(part.dtype is dtype or part.dtype == dtype for part in words)
        raw = np.dtype((np.void, dtype.itemsize))
        filled = [part.view(raw) for part in words if len(part)]
        return np.concatenate(filled).view(dtype) if filled else words[0]

    def complex_codes(
        self, values: ArrayLike, prefix: str = "", *, clip: bool = False
    ) -> dict[str, Ints]:
        """Quantise complex values, as keywords for `words` or `bursts`.

        Values out of range saturate, with a warning unless `clip` says that this is meant.
        """
        values = np.asarray(values)
        i, q = self[f"{prefix}i"], self[f"{prefix}q"]
        if not clip and (clipped := i.outside(values.real) + q.outside(values.imag)):
            warnings.warn(
                f"{clipped} of {2 * values.size} values are clipped at ±{-i.value(i.low):g} on "
                f"the port `{self.name}`: scale them down",
                stacklevel=2,
            )
        return {i.name: i.code(values.real), q.name: q.code(values.imag)}

    def complex_values(self, words: Words, prefix: str = "") -> Complex:
        """A pair of fields in physical units."""
        return self.values(words, f"{prefix}i") + 1j * self.values(words, f"{prefix}q")

    def values(self, words: Words, name: str) -> Real:
        """One field in physical units."""
        return self[name].value(words[name])


def split_bursts(words: Words) -> tuple[list[Words], Words]:
    """The complete bursts, and the words after the final `last`."""
    edges = [0, *(np.flatnonzero(words["last"]) + 1).tolist()]
    return [words[start:end] for start, end in pairwise(edges)], words[edges[-1] :]


def tag_fields(bits: int) -> tuple[Field, ...]:
    """The caller's side-band bits, if there are any."""
    return (Field("tag", bits, signed=False, doc="passed on unchanged"),) if bits else ()


def angle_field(bits: int, name: str = "angle", doc: str = "anticlockwise") -> Field:
    """An angle from -1/2 turn up to, but without, 1/2 turn."""
    return Field(name, bits, point=bits, unit="turn", doc=doc)


def count_field(name: str, most: int, doc: str = "") -> Field:
    """An unsigned field that holds 0 to `most`."""
    return Field(name, max(most.bit_length(), 1), signed=False, doc=doc)
