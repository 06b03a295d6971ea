"""A command's result on the terminal, as text or as JSON."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from ofdmsync import progress
from ofdmsync.results import Table, cell, json_lines, json_row
from ofdmsync_golden.errors import CheckError
from ofdmsync_golden.parameters import require

Lines = Iterator[str]
AsText = Callable[[Any], Lines]

_ROWS_THAT_SIZE_A_TABLE = 200
_LIVE_WIDTH = 10


class Printer:
    def __init__(self, as_json: bool, table: Table | None, streamed: str | None) -> None:
        """`streamed` is the flag whose file goes to standard output.

        A result, and each of its rows, may name another `table` in an attribute of that name.
        """
        require(
            not (as_json and streamed),
            f"--json and --{streamed} - would share standard output: give --{streamed} a file",
        )
        self._as_json, self._table = as_json, table
        self._out = sys.stderr if streamed else sys.stdout
        self._has_rows, self._columns = False, list[str]()

    def row(self, row: Any) -> None:
        """Print one row of the table now, before the result."""
        self._table = getattr(row, "table", self._table)
        assert self._table
        if self._as_json:
            self._write([json_row(self._table.key, row, not self._has_rows)])
        else:
            cells = _cells(row)
            if not set(names := self._table.columns or _figures([cells])) <= set(self._columns):
                self._columns = list(names)
                self._write_live(dict(zip(names, names, strict=True)))
            self._write_live(cells)
        self._has_rows = True

    def result(self, result: Any, as_text: AsText) -> None:
        self._table = getattr(result, "table", self._table)
        for warning in getattr(result, "warnings", ()):
            progress.warn(warning)
        if self._as_json:
            self._write(
                json_lines(result, self._table.key if self._table and self._has_rows else None)
            )
        else:
            if self._table and not self._has_rows and (rows := getattr(result, self._table.key)):
                self._write(f"{line}\n" for line in table(map(_cells, rows), self._table.columns))
            self._write(f"{line}\n" for line in as_text(result))
        if failure := getattr(result, "failure", None):
            raise CheckError(failure)

    def _write_live(self, cells: Mapping[str, Any]) -> None:
        widths = {name: max(len(name), _LIVE_WIDTH) for name in self._columns}
        self._write([_line(cells, widths) + "\n"])

    def _write(self, texts: Iterable[str]) -> None:
        self._out.writelines(texts)
        self._out.flush()


def table(rows: Iterable[Mapping[str, Any]], columns: Iterable[str] | None = None) -> Lines:
    """Aligned columns, sized by the first rows, so that any number of rows can stream through."""
    rest = iter(rows)
    first = list(islice(rest, _ROWS_THAT_SIZE_A_TABLE))
    names = list(columns or _figures(first))
    widths = {name: max(len(name), *(len(cell(row.get(name))) for row in first)) for name in names}
    for row in chain([dict(zip(names, names, strict=True))], first, rest):
        yield _line(row, widths)


def _cells(row: Any) -> Mapping[str, Any]:
    return row if isinstance(row, Mapping) else vars(row)


def _line(row: Mapping[str, Any], widths: Mapping[str, int]) -> str:
    return "  ".join(cell(row.get(name)).ljust(width) for name, width in widths.items()).rstrip()


def _figures(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The keys that hold no array."""
    single = str | int | float | None
    return list(dict.fromkeys(key for row in rows for key in row if isinstance(row[key], single)))
