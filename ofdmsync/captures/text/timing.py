"""The sample rate of a text file, from its preamble or from a column of times."""

import math
import re
from contextlib import suppress

from ofdmsync.captures.recording import is_rate
from ofdmsync.captures.text.numbers import real_with_any_mark
from ofdmsync.captures.text.table import Table

_PERIOD = re.compile(r"(sample interval|sampling period|x ?increment|increment)( ?\(s\))?:?")
_RATE = re.compile(r"sampl(e|ing)[ _]?rate( ?\(hz\))?:?")
_TIME = re.compile(r"(?:time|t|seconds?)(?:[ _]*[(\[]?([mμunp]?)s(?:ec(?:onds?)?)?[)\]]?)?")
_UNIT = re.compile(r"[(\[]?([mμunp]?)s[)\]]?")
_SECONDS = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}


def stated_rate(table: Table) -> float | None:
    """A setting's value stands to the right of its name or, in a header, under it."""
    rows = [*table.preamble, *(cells for _, cells in table.body[:32])]
    for cells, below in zip(rows, [*rows[1:], []], strict=True):
        for column, cell in enumerate(cells[:16]):
            is_period = _PERIOD.fullmatch(cell.lower())
            if is_period or _RATE.fullmatch(cell.lower()):
                value = _first_number([*cells[column + 1 : column + 2], *below[column:][:1]])
                if is_rate(value):
                    return _rounded_rate(1 / value if is_period else value)
    return None


def _first_number(cells: list[str]) -> float:
    for cell in cells:
        with suppress(ValueError):
            return real_with_any_mark(cell)
    return math.nan


def _rounded_rate(rate: float) -> float | None:
    """The rate without its last digits, which come from rounding in the printed times."""
    return float(f"{rate:.9g}") if is_rate(rate) else None


class TimeColumn:
    """Tracks the steps in a table's column of times, if it has one, row by row."""

    def __init__(self, table: Table) -> None:
        self.column: int | None = None
        self._seconds = 1.0
        self._first = self._last = math.nan
        self._steps = -1
        self._bad_cell: str | None = None
        self._shortest, self._longest = math.inf, 0.0
        for column in range(len(table.names)):
            if match := _TIME.fullmatch(table.title(column).lower()):
                unit = _UNIT.fullmatch("".join(table.preamble[-1][column:][:1]))
                self.column, self._seconds = column, _SECONDS[match[1] or (unit and unit[1]) or ""]
                # Whole numbers under a name without a unit may be ticks of any clock.
                ticks = all(cell.lstrip("-").isdigit() for cell in table.cells(column))
                if ticks and match[1] is None and not unit:
                    self.column = None
                break

    def add(self, cells: list[str]) -> None:
        if self.column is None:
            return
        cell = "".join(cells[self.column : self.column + 1])
        if unit := _UNIT.search(cell[-2:]):
            time = _first_number([cell.removesuffix(unit[0])]) * _SECONDS[unit[1]]
        else:
            time = _first_number([cell]) * self._seconds
        self._steps += 1
        if not math.isfinite(time):
            self._bad_cell = cell if self._bad_cell is None else self._bad_cell
        if self._steps:
            step = time - self._last
            self._shortest, self._longest = min(self._shortest, step), max(self._longest, step)
        else:
            self._first = time
        self._last = time

    def rate(self) -> tuple[float | None, tuple[str, ...]]:
        """The rate, or a warning that says why the times give none."""
        if self._steps < 1:
            return None, ()
        if self._bad_cell is not None:
            bad = f"the times have {self._bad_cell[:40]!r}, which is unreadable"
            return None, (f"{bad}, so they give no rate: correct it, or give --rate",)
        period = (self._last - self._first) / self._steps
        if not 0 < 0.5 * period < self._shortest <= self._longest < 1.5 * period:
            return None, (
                "the times are unevenly spaced (rows may be missing, or digits too "
                "few), so they give no rate: give --rate",
            )
        return _rounded_rate(1 / period), ()
