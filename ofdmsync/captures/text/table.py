"""The top of a text file: what is preamble, what names the columns, where the samples start."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ofdmsync.captures.source import Source
from ofdmsync.captures.text.numbers import is_number, is_number_or_hex
from ofdmsync.captures.text.rows import Row, find_delimiter, is_comment, lines, split
from ofdmsync_golden.errors import InputError

MAX_HEAD_LINES = 1000  # most of these must be samples
_MAX_HEAD_CHARACTERS = 1 << 18
_WIDEST_ROW = 256  # cells looked at to find the table's shape
_LOGIC_ANALYSER = re.compile(r'"?sample in buffer', re.IGNORECASE)  # Vivado's ILA
# The name of an instrument's setting, such as "Record Length"; not a missing sample.
_SETTING = re.compile(r"(?!(n/a|null|none|error)$)[^\W\d]\D{2,}", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    name: str  # of the file
    delimiter: str
    preamble: list[list[str]]  # every row above the samples
    names: list[str]  # of the columns; empty if no row gives them
    body: list[Row]  # the first rows of samples
    numeric: tuple[int, ...]  # the columns that hold numbers
    is_list: bool  # the values are on one line
    has_probes: bool  # the values are words in some radix, as from a logic analyser

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.body if column < len(cells)]

    def title(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""


def read_table(source: Source, has_radix: bool) -> Table:
    head = _head(source)
    has_radix = has_radix or any(_LOGIC_ANALYSER.match(line) for _, line in head)
    is_value = is_number_or_hex if has_radix else is_number
    content = {n: line for n, line in head if not is_comment(line)}
    delimiter = find_delimiter(_typical(list(content.values())), is_value)
    # A comment may name the columns.
    rows = [
        (n, split(line if n in content else line.lstrip("#%/ "), delimiter)) for n, line in head
    ]
    shapes = {n: _numeric_columns(cells, is_value) for n, cells in rows if cells and n in content}
    numeric = _commonest_shape(source.name, list(shapes.values()))

    first = next(n for n, shape in shapes.items() if set(shape) >= set(numeric))
    above = [(n, cells) for n, cells in rows if n < first and cells]
    while above and _is_broken_row(above[-1][1], shapes.get(above[-1][0], ()), numeric):
        first = above.pop()[0]
    body = [(n, cells) for n, cells in rows if n >= first and n in shapes]
    preamble = [cells for _, cells in above]
    names = _names(preamble, numeric)
    is_list = len(body) == 1 and len(numeric) > 3 and not names
    return Table(source.name, delimiter, preamble, names, body, numeric, is_list, has_radix)


def _typical(content: list[str]) -> list[str]:
    """Lines that most likely hold samples: very long ones, or else late ones."""
    return ([line for line in content if len(line) > 1000] or content[len(content) // 2 :])[-20:]


def _head(source: Source) -> list[tuple[int, str]]:
    head: list[tuple[int, str]] = []
    size = 0
    for number, line, is_cut in lines(source):
        if line.strip():
            head.append((number, line))
        size += len(line)
        if number >= MAX_HEAD_LINES or size > _MAX_HEAD_CHARACTERS or is_cut:
            break
    return head


def _numeric_columns(cells: list[str], is_value: Callable[[str], bool]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(cells[:_WIDEST_ROW]) if is_value(cell))


def _commonest_shape(name: str, shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    counts = Counter(shape for shape in shapes[len(shapes) // 2 :] if shape)
    if not counts:
        raise InputError(
            f"{name} is text, but holds no samples (in its first {MAX_HEAD_LINES} lines): check "
            "the path, shorten its preamble, or give --radix if the values are hex"
        )
    return max(counts, key=lambda shape: (counts[shape], len(shape)))


def _is_broken_row(cells: list[str], shape: tuple[int, ...], numeric: tuple[int, ...]) -> bool:
    """A row of samples with a bad cell must give an error, and not pass for preamble."""
    if not set(shape) & set(numeric):
        return False
    if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # pandas numbers the columns that have no names
    return numeric[0] in shape or not _SETTING.fullmatch(cells[numeric[0]])


def _names(preamble: list[list[str]], numeric: tuple[int, ...]) -> list[str]:
    """The first of the rows of words just above the samples; later ones give units or radix."""
    names: list[str] = []
    for cells in reversed(preamble):
        titles = [cells[column] for column in numeric if column < len(cells)]
        if len(titles) < len(numeric) or any(map(is_number, titles)):
            break
        if not names or _gives_units(names):
            names = cells
    return names


def _gives_units(cells: list[str]) -> bool:
    unit = r"[(\[]?([mμun]?[sv]|volts?|seconds?|sequence|codes?|lsb|units?|[-=: ]*)[)\]]?"
    return cells[0].lower().startswith("radix") or all(
        re.fullmatch(unit, cell, re.IGNORECASE) or is_number(cell) for cell in cells
    )
