"""Numbers as people and programs spell them. Each parser raises ValueError on anything else."""

import re
from collections.abc import Callable, Sequence

from ofdmsync_golden.errors import InputError

Parser = Callable[[str], float]

RADIXES = {"hex": 16, "binary": 2, "octal": 8, "unsigned": 10, "signed": 10}
MAX_PROBE_BITS = 4096
_LONGEST_NUMBER = 200  # characters

# Such as 1,234: a thousands separator or a decimal mark.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_HEX = re.compile(r"(0x)?[0-9a-f]+", re.IGNORECASE)
_SMALL = re.compile(r"[-+]?\d{1,3}")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)['’ ](?=\d{3}(?!\d))")


def _without_thousands(cell: str) -> str:
    return _SPACED_THOUSANDS.sub("", cell)


def real(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return float(_without_thousands(cell))


def real_with_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError(cell)
    return real_with_any_mark(cell)


def real_with_any_mark(cell: str) -> float:
    return real(cell.replace(",", "."))


def complex_value(cell: str) -> complex:
    """Python's `(1+2j)` and MATLAB's `1+2i` or `1 + 2i`."""
    if len(cell) > _LONGEST_NUMBER or not re.search(r"\d|nan|inf", cell, re.IGNORECASE):
        raise ValueError(cell)  # Python takes a column's name, "j", for a number
    cell = re.sub(r" *([-+]) *", r"\1", _without_thousands(cell.strip()))
    return complex(re.sub(r"[iI](?=\)?$)", "j", cell))


def is_number(cell: str) -> bool:
    try:
        complex_value(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def is_number_or_hex(cell: str) -> bool:
    return bool(_HEX.fullmatch(cell)) or is_number(cell)


def is_complex(cell: str) -> bool:
    return cell.rstrip(") ").endswith(tuple("ijIJ")) and is_number(cell)


def decimal_parser(name: str, cells: Sequence[str]) -> Parser:
    """The parser for these cells' decimal mark, unless the mark may group thousands."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    bare = [cell for cell in cells if "," not in cell and "." not in cell and cell.strip("-+0")]
    if not marked and not bare:
        return real_with_any_mark  # the file starts with silence
    comma = 2 * sum("," in cell for cell in marked) > len(marked)
    grouped = marked and all(map(_GROUPED.fullmatch, marked)) and all(map(_SMALL.fullmatch, bare))
    if grouped and (comma or len(bare) > 1):
        raise InputError(
            f"the mark in {marked[0]!r} in {name} may group thousands or start the decimals: "
            "save the file without thousands separators"
        )
    return real_with_comma if comma else real


def probe_parser(base: int, width: int, high: int, low: int) -> Parser:
    """Bits `high` down to `low` of a word of `width` bits, as two's complement."""
    sign = 1 << high - low

    def parse(cell: str) -> float:
        word = int(cell, base)
        if not -(1 << width - 1) <= word < 1 << width:
            raise ValueError(cell)
        return float(((word >> low) + sign) % (2 * sign) - sign)

    return parse
