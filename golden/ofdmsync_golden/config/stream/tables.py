"""Tables that depend on a link's pilots, and the words that load them at run time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.config.ports import Field, Port, Words
from ofdmsync_golden.parameters import require

TABLE_STAGES = 4
"""From a row's address to its fields."""
ROW_BITS = 60
SETTINGS = Port(
    "settings",
    (
        Field(
            "row", ROW_BITS, signed=False, doc="a row of a table, its first field in the low bits"
        ),
    ),
    "every row of every table, in order, as `config.settings` gives them for a link",
)


@dataclass(frozen=True, eq=False)
class PilotTable:
    """Rows of fields. Any that a link does not need are zero."""

    layout: Port
    rows: Words

    @classmethod
    def of(cls, name: str, fields: Iterable[Field], depth: int, **codes: ArrayLike) -> Self:
        layout = Port(name, tuple(fields))
        assert sum(field.bits for field in layout.fields) <= ROW_BITS
        given, rows = layout.words(**codes), np.zeros(depth, layout.dtype)
        fits = (
            np.all((field.low <= given[field.name]) & (given[field.name] <= field.high))
            for field in layout.fields
        )
        require(
            len(given) <= depth and all(fits),
            f"this link's `{name}` do not fit the core's table: build the core for this link",
        )
        rows[: len(given)] = given
        return cls(layout, rows)

    @property
    def name(self) -> str:
        return self.layout.name

    @property
    def packed(self) -> Words:
        """Each row as one number."""
        packed, offset = np.zeros(len(self.rows), np.int64), 0
        for field in self.layout.fields:
            packed |= (self.rows[field.name] & (1 << field.bits) - 1) << offset
            offset += field.bits
        return packed

    def loaded(self, packed: Words) -> Self:
        """The table with the rows that `packed` stands for."""
        codes = {}
        for field in self.layout.fields:
            codes[field.name] = (packed - field.low & (1 << field.bits) - 1) + field.low
            packed = packed >> field.bits
        return replace(self, rows=self.layout.words(**codes))


Tables = dict[str, PilotTable]


def by_name(*tables: PilotTable) -> Tables:
    return {table.name: table for table in tables}
