"""Parsing a text capture once, into a temporary file of doubles that is read like any other."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import ReadOptions, Recording, Segment, check_channel
from ofdmsync.captures.side_by_side import side_by_side
from ofdmsync.captures.source import Source, Spool
from ofdmsync.captures.text import numbers
from ofdmsync.captures.text.columns import find_column, guess_columns
from ofdmsync.captures.text.probes import parser_for_probe
from ofdmsync.captures.text.rows import BLANK, MAX_LINE, is_comment, lines, rows, split
from ofdmsync.captures.text.table import Table, read_table
from ofdmsync.captures.text.timing import TimeColumn, stated_rate
from ofdmsync_golden.errors import InputError

_DOUBLES = Datatype.parse("cf64_le")
_BATCH = 1 << 15


def read_text_capture(source: Source, options: ReadOptions) -> Recording:
    return side_by_side([_read_channel(source, each) for each in _by_antenna(options)], options)


def _by_antenna(options: ReadOptions) -> list[ReadOptions]:
    """Each antenna has the next channel, or its share of the columns."""
    antennas, columns = options.antennas, options.columns
    if not columns:
        return [replace(options, channel=options.channel + n) for n in range(antennas)]
    width, spare = divmod(len(columns), antennas)
    if spare:
        raise InputError(
            f"--columns is {','.join(columns)}, for {antennas} antennas: give each one's in turn, "
            "such as I0,Q0,I1,Q1"
        )
    return [replace(options, columns=columns[n * width :][:width]) for n in range(antennas)]


def _read_channel(source: Source, options: ReadOptions) -> Recording:
    table = read_table(source, options.radix is not None)
    valid = None if options.valid is None else find_column(table, options.valid, "--valid")
    columns = _columns(table, options, valid)
    times = TimeColumn(table)
    if columns is None:
        check_channel(source.name, options.channel, 1, options.antennas)
        values = _list_values(source, table, options)
    else:
        values = _table_values(source, table, _row_parser(table, columns, options), valid, times)
    spool = _spool(source.name, values, options.datatype)

    length, odd = divmod(spool.size, _DOUBLES.sample_bytes)
    rate, warnings = times.rate()
    if odd:
        warnings += ("the file is truncated or real-only: its last value has no Q and is left out",)
    if valid is None:
        rate = stated_rate(table) or rate
        warnings += _unused_valid_warning(table)
    return Recording(
        spool, _DOUBLES, (Segment(0, length),), rate=rate, warnings=warnings, label="text"
    )


def _columns(table: Table, options: ReadOptions, valid: int | None) -> tuple[int, ...] | None:
    """I and Q, or one complex column, or None if all the values form one list."""
    if options.columns == ("interleaved",) or (table.is_list and not options.columns):
        return None
    if options.columns:
        check_channel(table.name, options.channel, 1)
        columns = tuple(find_column(table, name, "--columns") for name in options.columns)
        is_complex = any(map(numbers.is_complex, table.cells(columns[0])))
        if len(columns) != (1 if is_complex else 2):
            raise InputError(
                f"--columns is {','.join(options.columns)}: give two real columns of "
                f"{table.name}, as I,Q, or one of complex values"
            )
        return columns
    guessed = guess_columns(table, options, valid)
    if guessed is None and not (options.datatype and options.datatype.is_complex):
        raise InputError(
            f"{table.name} has one column, so it is real-only or has I and Q in turn: give "
            "--columns interleaved for the latter; the estimators need both"
        )
    return guessed


def _row_parser(
    table: Table, columns: tuple[int, ...], options: ReadOptions
) -> Callable[[list[str]], tuple[float, float]]:
    if len(columns) == 1:
        return lambda cells: _complex_parts(cells[columns[0]])
    i, q = columns
    if table.has_probes:
        names = zip(columns, options.columns or ("", ""), strict=True)
        parse_i, parse_q = (parser_for_probe(table, c, name, options) for c, name in names)
    else:
        parse_i = parse_q = numbers.decimal_parser(table.name, table.cells(i) + table.cells(q))
    return lambda cells: (parse_i(cells[i]), parse_q(cells[q]))


def _complex_parts(cell: str) -> tuple[float, float]:
    value = numbers.complex_value(cell.replace(",", "."))
    return value.real, value.imag


def _table_values(
    source: Source,
    table: Table,
    parse: Callable[[list[str]], tuple[float, float]],
    valid: int | None,
    times: TimeColumn,
) -> Iterator[float]:
    widest = max(len(table.names), table.numeric[-1] + 1)
    for number, cells in rows(source, table.delimiter, table.body[0][0]):
        try:
            if len(cells) > widest and any(map(numbers.is_number, cells[widest:])):
                raise ValueError("more numbers than the other rows have")
            if valid is not None and not int(cells[valid], 16):
                continue
            yield from parse(cells)
        except (ValueError, IndexError):
            if cells in table.preamble:
                continue  # the header again, where files were joined
            raise _bad_line(source.name, number, table.delimiter.join(cells)) from None
        times.add(cells)


def _list_values(source: Source, table: Table, options: ReadOptions) -> Iterator[float]:
    sample = [cell for _, cells in table.body for cell in cells[:1000] if cell]
    is_complex = any(map(numbers.is_complex, sample))
    if table.has_probes:
        parse = parser_for_probe(table, table.numeric[0], "", options)
    else:
        parse = numbers.decimal_parser(table.name, sample)
    for number, cell in _cells(source, table):
        try:
            yield from _complex_parts(cell) if is_complex else (parse(cell),)
        except ValueError:
            raise _bad_line(source.name, number, cell) from None


def _cells(source: Source, table: Table) -> Iterator[tuple[int, str]]:
    """Every cell from the first sample on, from lines of any length."""
    unfinished, after_empty, started = "", False, 0
    delimiter = table.delimiter
    for number, piece, is_cut in lines(source):
        if number < table.body[0][0] or (number != started and is_comment(piece)):
            continue
        line, unfinished = unfinished + piece, ""
        if is_cut:
            line, _, unfinished = line.rpartition(delimiter)
            if len(unfinished) > MAX_LINE:
                raise _bad_line(source.name, number, unfinished)
        after_empty = after_empty and number == started
        for cell in split(line, delimiter):
            # Empty cells may pad a line at either end; inside it, one would swap I and Q.
            if number == started or cell:
                yield number, "" if after_empty else cell
                started = number
        after_empty = delimiter != BLANK and line.rstrip().endswith(delimiter)
    for cell in split(unfinished, delimiter):
        yield started, cell


def _bad_line(name: str, number: int, text: str) -> InputError:
    return InputError(
        f"line {number} of {name} has {text[:60]!r} where a sample should be: correct or remove "
        "it, or check --columns and --radix"
    )


def _unused_valid_warning(table: Table) -> tuple[str, ...]:
    for column in table.numeric:
        if re.search("valid|vld", table.title(column), re.I) and "0" in table.cells(column):
            return (f"rows where {table.title(column)} is 0 are read too: --valid drops them",)
    return ()


def _spool(name: str, values: Iterator[float], datatype: Datatype | None) -> Source:
    """The values as a file of doubles. An integer `datatype` gives their zero and full scale."""
    scale = datatype.full_scale if datatype else 1.0
    zero = scale if datatype and datatype.kind == "u" else 0.0
    spool = Spool(name)
    while len(batch := np.fromiter(islice(values, _BATCH), float)):
        spool.append(((batch - zero) / scale).astype("<f8").tobytes())
    return spool.source()
