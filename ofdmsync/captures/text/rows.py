"""From a text capture to rows of cells: its lines, comments and delimiter."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator

from ofdmsync.captures.source import Source
from ofdmsync.files import decode, is_binary
from ofdmsync_golden.errors import InputError

HEAD_BYTES = 4096  # of a file, from which its kind and encoding are told
MAX_LINE = 1 << 16  # characters; only a file that is one list of values may have a longer line
BLANK = " "  # as a delimiter: any run of white space

Row = tuple[int, list[str]]  # the line's number from 1, and its cells

# A spreadsheet's #N/A or #DIV/0! is a bad sample, and no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//|```)")
_NUMBERS = re.compile(r"[-+.,;0-9eE \t\r\n]{32}")
_SPACED_COMPLEX = re.compile(r"(?<=\d) ([-+]) +(?=[\d.]+(?:[eE][-+]?\d+)?[ij])")


def is_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes holds text, and not binary samples."""
    text, encoding = _decode_head(head)
    if encoding == "utf_16_le" and not _NUMBERS.search(text):
        return False  # quiet int16 samples with a DC offset read as letters
    return any(mark in text for mark in " ,;\t\r\n") and not is_binary(text.rstrip("\0"))


def _decode_head(head: bytes) -> tuple[str, str]:
    """Decode up to the end of a whole character, and without any padding of zeros."""
    # Steps of 4 bytes keep UTF-16 and UTF-32 aligned; in UTF-8, an ASCII byte ends a character.
    ends = (n for n in range(len(head), 3, -4) if head[n - 1] < 0x80 and any(head[n - 4 : n]))
    return decode(head[: next(ends, None)])


def lines(source: Source) -> Iterator[tuple[int, str, bool]]:
    """Each line's number, its text, and whether it is cut at `MAX_LINE` and so continues."""
    _, encoding = _decode_head(source.read(0, HEAD_BYTES))
    with source.open() as file, io.TextIOWrapper(file, encoding, "replace") as text:
        number = 1
        while line := text.readline(MAX_LINE):
            ends = line.endswith("\n")
            yield number, line.lstrip("\ufeff"), len(line) == MAX_LINE and not ends
            number += ends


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
    for number, line, is_cut in lines(source):
        if is_cut:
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
        """Of the commonest line: is it surely split, are all cells numbers, and how many are."""
        shapes: Counter[tuple[bool, bool, int]] = Counter()
        for line in sample:
            cells = [cell for cell in split(line[:1000], delimiter) if cell]
            numbers = sum(map(is_value, cells[:16]))
            several = len(cells) > 1 and not (delimiter == BLANK and ", " in line)
            surely = several and delimiter in ";\t|" and not cells[0].endswith(",")
            shapes[surely, several and numbers == len(cells[:16]), numbers] += 1
        return max(shapes, key=shapes.__getitem__, default=(False, False, 0))

    return max((";", "\t", "|", ",", BLANK), key=lambda d: (score(d), d == ","))
