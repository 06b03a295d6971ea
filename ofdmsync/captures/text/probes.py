"""Logic analysers' columns: words of a known width, in a radix that has no prefix."""

import re

from ofdmsync.captures.recording import ReadOptions
from ofdmsync.captures.text.columns import BIT_RANGE
from ofdmsync.captures.text.numbers import MAX_PROBE_BITS, RADIXES, Parser, probe_parser
from ofdmsync.captures.text.table import Table
from ofdmsync_golden.errors import InputError


def parser_for_probe(table: Table, column: int, wanted: str, options: ReadOptions) -> Parser:
    """`wanted` is the user's name for the column, whose bit range may pick part of the word."""
    title = table.title(column) or f"column {column + 1}"
    declared = _bits(title)
    radix = (options.radix or _stated_radix(table, column) or "").lower()
    radix = radix or _evident_radix(table.cells(column), declared)
    if radix not in RADIXES:
        raise InputError(
            f"the radix of {title} in {table.name} is {radix or 'not stated'}: give --radix as "
            f"one of {', '.join(RADIXES)}"
        )
    top, bottom = declared or (_width(table, column, radix, options) - 1, 0)
    high, low = _bits(wanted) or (top, bottom)
    if not bottom <= low < high <= top < bottom + MAX_PROBE_BITS or high - low >= 64:
        raise InputError(
            f"bits {high} to {low} of {title} in {table.name} are no sample: give --columns "
            f"with ranges of 2 to 64 bits inside [{top}:{bottom}], such as data[15:0],data[31:16]"
        )
    return probe_parser(RADIXES[radix], top - bottom + 1, high - bottom, low - bottom)


def _bits(name: str) -> tuple[int, int] | None:
    match = BIT_RANGE.search(name)
    return (max(map(int, match.groups())), min(map(int, match.groups()))) if match else None


def _stated_radix(table: Table, column: int) -> str | None:
    for cells in table.preamble:
        if cells[0].lower().startswith("radix") and column < len(cells):
            return cells[column].rpartition("-")[2].strip()
    return None


def _evident_radix(cells: list[str], bits: tuple[int, int] | None) -> str:
    if any(re.search("[a-fA-F]", cell) for cell in cells):
        return "hex"
    if any(cell.startswith("-") for cell in cells):
        return "signed"
    if bits and all(re.fullmatch(f"[01]{{{bits[0] - bits[1] + 1}}}", cell) for cell in cells):
        return "binary"
    return ""


def _width(table: Table, column: int, radix: str, options: ReadOptions) -> int:
    """The bits of a column whose name has no bit range."""
    if options.datatype and options.datatype.kind == "i":
        return options.datatype.bits
    if radix == "signed":
        return 64
    digits = {len(cell.lower().removeprefix("0x")) for cell in table.cells(column)}
    if radix in ("hex", "binary") and len(digits) == 1:
        return digits.pop() * (4 if radix == "hex" else 1)
    raise InputError(
        f"column {column + 1} of {table.name} does not show its width, and so its sign bit: "
        "give --format, such as ci16_le"
    )
