"""Which columns of a table are I and Q, and which only count time."""

import re

import numpy as np

from ofdmsync.captures.recording import ReadOptions, check_channel
from ofdmsync.captures.text.numbers import is_complex, real_with_any_mark
from ofdmsync.captures.text.table import Table
from ofdmsync_golden.errors import InputError

_I = {"i", "re", "real", "inphase"}
_Q = {"q", "im", "imag", "imaginary", "quadrature"}
_COUNTER = re.compile(r"(time\w*|t|seconds?|index|idx|n|trigger|sample( in \w+)?)\b", re.I)
_POLAR = re.compile(r"\b(mag|magnitude|abs|phase|angle|dbm?|deg|rad)\b")
BIT_RANGE = re.compile(r"\s*\[(\d{1,6}):(\d{1,6})\]$")


def find_column(table: Table, wanted: str, flag: str) -> int:
    """By its name, by a probe's name without path and bit range, or by its number from 1."""
    short = BIT_RANGE.sub("", wanted).casefold()
    bare = [BIT_RANGE.sub("", name).casefold() for name in table.names]
    for matches in (
        [name == wanted for name in table.names],
        [name == short for name in bare],
        [name.endswith(f"/{short}") or re.sub(r"\s*[(\[].*", "", name) == short for name in bare],
    ):
        if sum(matches) == 1:
            return matches.index(True)
    if re.fullmatch(r"[0-9]{1,6}", short) and 1 <= int(short) <= len(table.body[0][1]):
        return int(short) - 1
    raise InputError(
        f"{table.name} has no single column {wanted!r}: give {flag} by name or by number from 1, "
        f"out of {_listing(table)}"
    )


def guess_columns(table: Table, options: ReadOptions, valid: int | None) -> tuple[int, ...] | None:
    """I and Q, or one complex column; None for a lone column of real numbers."""
    numeric = [column for column in table.numeric if column != valid]
    pairs: list[tuple[int, ...]] = [(c,) for c in numeric if any(map(is_complex, table.cells(c)))]
    if not pairs:
        signals = [column for column in numeric if not _is_counter(table, column)]
        pairs = _named_pairs(table, signals, numeric)
        if not pairs and len(numeric) == 1:
            return None
        pairs = pairs or [_only_pair(table, signals)]
    if options.antennas > len(pairs):
        check_channel(table.name, 0, len(pairs), options.antennas)
    check_channel(table.name, options.channel, len(pairs))
    return pairs[options.channel]


def _words(title: str) -> set[str]:
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title.rpartition("/")[2])
    return set(re.findall(r"[a-z]+", re.sub(r"in[-_ ]?phase", "inphase", title.lower())))


def _named_pairs(table: Table, signals: list[int], numeric: list[int]) -> list[tuple[int, ...]]:
    for candidates in (numeric, signals):
        i = [c for c in candidates if _words(table.title(c)) & _I]
        q = [c for c in candidates if _words(table.title(c)) & _Q]
        if i and len(i) == len(q) and not set(i) & set(q):
            return list(zip(i, q, strict=True))
    return []


def _only_pair(table: Table, signals: list[int]) -> tuple[int, ...]:
    if len(signals) == 1:
        raise InputError(
            f"{table.name} is real-only (one signal beside a time or index), and the estimators "
            f"need I and Q: export both, or give --columns I,Q out of {_listing(table)}"
        )
    if len(signals) != 2 or any(_POLAR.search(table.title(c).lower()) for c in signals):
        raise InputError(
            f"which columns of {table.name} are I and Q is ambiguous: give --columns I,Q out of "
            f"{_listing(table)}; or --columns interleaved if all values are I and Q in turn"
        )
    numbered = [re.fullmatch(r"(\D*)(\d{1,3})(\D*)", table.title(c)) for c in signals]
    if numbered[0] and numbered[1] and int(numbered[0][2]) > int(numbered[1][2]):
        return signals[1], signals[0]  # CH1 is I, wherever it stands
    return tuple(signals)


def _is_counter(table: Table, column: int) -> bool:
    """Whether a column holds times or indices, by its title or because it keeps rising."""
    if _COUNTER.match(table.title(column)):
        return True
    try:
        values = np.array([real_with_any_mark(cell) for cell in table.cells(column)])
    except ValueError:
        return False
    # No signal rises for long; a few rows count only if a third column could take their place.
    enough = len(values) >= (3 if len(table.numeric) > 2 else 16)
    before, after = values[:-1], values[1:]
    return enough and bool((after >= before).all() and (after > before).mean() > 0.25)


def _listing(table: Table) -> str:
    shown = [f"{c + 1} {table.title(c):.40}".strip() for c in table.numeric[:16]]
    return ", ".join(shown) + (", ..." if len(table.numeric) > 16 else "")
