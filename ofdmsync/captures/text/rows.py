"""From bytes to rows of cells: the encoding, the comments and the delimiter."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from ofdmsync.captures.source import Source
from ofdmsync_golden.errors import InputError

MAX_LINE = 1 << 16  # characters; only a file that is one list of values may have a longer line
BLANK = " "  # as a delimiter: any run of white space

Row = tuple[int, list[str]]  # the line's number from 1, and its cells

# A spreadsheet's #N/A or #DIV/0! is a bad sample, and no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//|```)")
_WIDE_NUMBERS = re.compile(rb"(?:[-+.,;0-9eE \t\r\n]\0){32}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]")
_SPACED_COMPLEX = re.compile(r"(?<=\d) ([-+]) +(?=[\d.]+(?:[eE][-+]?\d+)?[ij])")


def is_text(head: bytes) -> bool:
    text = head.decode(_encoding(head), "replace").rstrip("\0")
    plain = sum(character.isascii() for character in text)
    spaced = any(mark in text for mark in " ,;\t\r\n")
    return spaced and not _CONTROL.search(text) and plain > 0.5 * len(text)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if _WIDE_NUMBERS.search(head) and not any(head[1::2]):
        return "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


@contextmanager
def open_text(source: Source) -> Iterator[IO[str]]:
    encoding = _encoding(source.read(0, 4096))
    with source.open() as file, io.TextIOWrapper(file, encoding, "replace") as text:
        yield text


def lines(source: Source) -> Iterator[tuple[int, str]]:
    """Numbered lines. One past the limit comes in pieces, all with the same number."""
    with open_text(source) as text:
        number = 1
        while line := text.readline(MAX_LINE):
            yield number, line
            number += line.endswith("\n")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without padding, quotes or empty cells at the end."""
    line = line.strip("\r\n\x1a\0\ufeff")
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).replace("−", "-").replace("\u200b", "")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == BLANK:
        return _SPACED_COMPLEX.sub(r"\1", line).split()
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def rows(source: Source, delimiter: str, first_line: int) -> Iterator[Row]:
    for number, line in lines(source):
        if len(line) == MAX_LINE and not line.endswith("\n"):
            raise InputError(
                f"line {number} of {source.name} is over {MAX_LINE} characters: save one sample "
                "to a line, or give --columns interleaved if the values are I and Q in turn"
            )
        if number >= first_line and not is_comment(line) and (cells := split(line, delimiter)):
            yield number, cells


def find_delimiter(sample: list[str], is_value: Callable[[str], bool]) -> str:
    """The delimiter that makes the most numbers of a typical line, and leaves the least else.

    A comma comes last among equals, since beside any other delimiter it is a decimal mark.
    """

    def score(delimiter: str) -> tuple[bool, bool, int]:
        shapes: Counter[tuple[bool, bool, int]] = Counter()
        for line in sample:
            cells = [cell for cell in split(line[:1000], delimiter) if cell]
            numbers = sum(map(is_value, cells[:16]))
            several = len(cells) > 1 and not (delimiter == BLANK and ", " in line)
            firm = several and delimiter in ";\t|" and not cells[0].endswith(",")
            shapes[firm, several and numbers == len(cells[:16]), numbers] += 1
        return max(shapes, key=shapes.__getitem__, default=(False, False, 0))

    return max((";", "\t", "|", ",", BLANK), key=lambda d: (score(d), d == ","))
