"""The keys of a link file, to and from the arguments of `Link`. The format is kept for ever."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any, TypeVar

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.frame import Frame, Mode
from ofdmsync_golden.link.notation import (
    as_list,
    read_carriers,
    read_value,
    read_values,
    whole_number,
    write_carriers,
    write_values,
)
from ofdmsync_golden.link.pilots import Pilots
from ofdmsync_golden.link.preamble import Training, pseudo_random, zadoff_chu
from ofdmsync_golden.link.preamble_design import disjoint, phase_shifted, power_optimised
from ofdmsync_golden.parameters import require, suggest

FORMAT_VERSION = 1
MAX_FFT_SIZE = 1 << 15
MAX_ANTENNAS = 8
MAX_TABLES = 256
VALUE_RANGE = (1e-6, 1e6)
MAX_VALUES = 1 << 18
MAX_OPTIMISED = 1 << 21
"""Of carriers × taps², which keeps the reading of a table to seconds."""

_REQUIRED = ["fft_size", "prefix", "carriers", "sample_rate"]
_PLAIN = ["name", "sample_rate", "carrier_frequency", "modulation", "spatial"]
_OPTIONAL = ["name", "carrier_frequency", "modulation", "antennas", "spatial"]
_OPTIONAL += ["pilots", "preamble", "frame"]
_SEQUENCES: dict[str, Callable[[int, int], Complex]] = {
    "zadoff_chu": zadoff_chu,
    "prbs": partial(pseudo_random, bits=1),
    "prbs4": partial(pseudo_random, bits=2),
}
_VALUE_KEYS = ["carriers", "values", *_SEQUENCES, "gain"]
_SHARES = ["phase-shift", "disjoint"]
_PARITIES = {"all": (0, 1), "even": (0,), "odd": (1,)}

Table = Mapping[str, Any]
Part = TypeVar("Part", Pilots, Training)


def check_fft_size(size: int) -> None:
    require(4 <= size <= MAX_FFT_SIZE, f"fft_size is {size}: it must be 4 to {MAX_FFT_SIZE}")


def check_levels(owner: str, values: tuple[Any, ...]) -> None:
    low, high = VALUE_RANGE
    levels = np.abs(values)
    require(
        low <= levels.max() <= high,
        f"{owner} reaches {levels.max():g}: scale it to between {low:g} and {high:g}, "
        "where a data carrier is 1",
    )


def read(table: Table) -> dict[str, Any]:
    """The arguments of the link that a file describes."""
    require(isinstance(table, Mapping), f"a link is a table of keys, not {table!r:.60}")
    version = whole_number("format_version", table.get("format_version", 1))
    require(
        version == FORMAT_VERSION,
        f"format_version is {version}, and this ofdmsync reads {FORMAT_VERSION}: upgrade it",
    )
    _check_keys(table, [*_REQUIRED, *_OPTIONAL, "format_version"], _REQUIRED)
    size = whole_number("fft_size", table["fft_size"])
    check_fft_size(size)
    antennas = whole_number("antennas", table.get("antennas", 1))
    require(1 <= antennas <= MAX_ANTENNAS, f"antennas is {antennas}: give 1 to {MAX_ANTENNAS}")
    active = tuple(sorted(read_carriers(table["carriers"])))
    plain = {key: table[key] for key in _PLAIN if key in table}
    for key in ("modulation", "spatial"):
        if isinstance(plain.get(key), str):
            plain[key] = re.sub(r"[\s_-]", "", plain[key]).lower()
    return plain | {
        "fft_size": size,
        "prefixes": tuple(whole_number("prefix", item) for item in as_list(table["prefix"])),
        "carriers": active,
        "antennas": antennas,
        "pilots": _read_tables(table, "pilots", lambda part: _pilots(part, active)),
        "preamble": _read_tables(
            table, "preamble", lambda part: _training(part, active, size, antennas)
        ),
        "frame": _frame(table["frame"]) if "frame" in table else None,
    }


def _check_keys(table: Table, known: list[str], required: list[str]) -> None:
    for key in table:
        require(key in known, f"unknown key {key!r:.60}: {suggest(str(key)[:60], known)}")
    for key in required:
        require(key in table, f"{key} is missing: add it")


def _read_tables(table: Table, key: str, read_one: Callable[[Table], Part]) -> tuple[Part, ...]:
    written = as_list(table.get(key, []))
    require(len(written) <= MAX_TABLES, f"over {MAX_TABLES} [[{key}]] tables: use fewer")
    parts, values = [], 0
    for number, item in enumerate(written, 1):
        require(isinstance(item, Mapping), f"{key} has {item!r:.60}: write a [[{key}]] table")
        try:
            part = read_one(item)
        except InputError as error:
            raise InputError(f"{key} {number}: {error}") from None
        values += len(part.carriers) * (len(part.values) if isinstance(part, Training) else 1)
        require(values <= MAX_VALUES, f"{key} has over {MAX_VALUES} values: use fewer")
        parts.append(part)
    return tuple(parts)


def _frame(table: Table) -> Frame:
    require(isinstance(table, Mapping), f"frame is {table!r:.60}: write one [frame] table")
    try:
        _check_keys(table, ["modes", "format"], ["modes"])
        modes = table["modes"]
        listed = modes.split(",") if isinstance(modes, str) else as_list(modes)
        return Frame(**{**table, "modes": tuple(map(Mode.parse, listed))})
    except InputError as error:
        raise InputError(f"frame: {error}") from None


def _pilots(table: Table, active: tuple[int, ...]) -> Pilots:
    _check_keys(table, [*_VALUE_KEYS, "sequence", "antenna", "sync"], ["carriers"])
    carriers = _carriers(table, active)
    (values,) = _values(table, len(carriers), antennas=1)
    return Pilots(
        carriers=carriers,
        values=values,
        sequence=read_values(table.get("sequence", 1)),
        antenna=whole_number("antenna", table["antenna"]) if "antenna" in table else None,
        sync=table.get("sync", False),
    )


def _training(table: Table, active: tuple[int, ...], size: int, antennas: int) -> Training:
    counts = {"prefix": 0, "length": size, "copies": 1}
    _check_keys(table, [*_VALUE_KEYS, *counts, "share", "shift", "optimise_taps"], [])
    counts = {key: whole_number(key, table.get(key, default)) for key, default in counts.items()}
    carriers = _carriers(table, active)
    values = _values(table, len(carriers), 1 if "share" in table else antennas)
    field = Training(carriers=carriers, values=values, **counts)
    return replace(
        field, values=tuple(map(tuple, _designed(table, field, size, antennas).tolist()))
    )


def _designed(table: Table, field: Training, size: int, antennas: int) -> Complex:
    """The field's values [antenna, carrier], after `share` and then `optimise_taps`."""
    carriers, values = np.array(field.carriers), np.array(field.values)
    share = str(table["share"]).strip().lower() if "share" in table else None
    if share is not None:
        require(share in _SHARES, f"share is {share!r:.60}: {suggest(share[:60], _SHARES)}")
        require(antennas > 1, "share needs several antennas: give antennas = 2, or leave it out")
    shift = whole_number("shift", table["shift"]) % size if "shift" in table else None
    require(shift is None or share == "phase-shift", 'shift needs share = "phase-shift": add that')
    if share == "phase-shift":
        values = phase_shifted(carriers, values[0], size, antennas, shift)
    elif share == "disjoint":
        values = disjoint(carriers, values[0], antennas)
    if "optimise_taps" not in table:
        return values
    taps, most = (
        whole_number("optimise_taps", table["optimise_taps"]),
        isqrt(MAX_OPTIMISED // len(carriers)),
    )
    require(
        taps <= most, f"optimise_taps is {taps}: give up to {most} for {len(carriers)} carriers"
    )
    check_levels("the field", field.values)
    return power_optimised(carriers, values, size, taps)


def _carriers(table: Table, active: tuple[int, ...]) -> tuple[int, ...]:
    written = table.get("carriers", "all")
    if isinstance(written, str) and (parities := _PARITIES.get(written.strip().lower())):
        return tuple(carrier for carrier in active if carrier % 2 in parities)
    return read_carriers(written)


def _values(table: Table, count: int, antennas: int) -> tuple[tuple[complex, ...], ...]:
    require(count, "there are no carriers: list at least one")
    given = [key for key in ("values", *_SEQUENCES) if key in table]
    require(len(given) == 1, "give one of values, zadoff_chu, prbs and prbs4")
    (key,) = given
    written = [table[key]] if antennas == 1 else as_list(table[key])
    require(len(written) == antennas, f"{key} must list one entry for each of {antennas} antennas")
    if key in _SEQUENCES:
        rows = [tuple(_SEQUENCES[key](whole_number(key, n), count).tolist()) for n in written]
    else:
        rows = [row * count if len(row) == 1 else row for row in map(read_values, written)]
    gain = read_value(table.get("gain", 1))
    return tuple(tuple(gain * value for value in row) for row in rows)


def write(link: Table) -> dict[str, Any]:
    """The file's keys for a link's arguments. What is absent is left out."""
    prefixes = link["prefixes"]
    table = {
        "format_version": FORMAT_VERSION,
        "name": link["name"],
        "fft_size": link["fft_size"],
        "prefix": list(prefixes) if len(prefixes) > 1 else prefixes[0],
        "carriers": write_carriers(link["carriers"]),
        **{key: link[key] for key in (*_PLAIN, "antennas")},
        "pilots": [_write_pilots(group) for group in link["pilots"]],
        "preamble": [_write_training(training) for training in link["preamble"]],
        "frame": link["frame"] and link["frame"].to_dict(),
    }
    return {key: value for key, value in table.items() if value not in (None, "", [])}


def _write_pilots(group: Pilots) -> dict[str, Any]:
    return {
        "carriers": write_carriers(group.carriers),
        "values": write_values(group.values),
        "sequence": write_values(group.sequence),
        **({} if group.antenna is None else {"antenna": group.antenna}),
        **({"sync": True} if group.sync else {}),
    }


def _write_training(training: Training) -> dict[str, Any]:
    rows = [write_values(row) for row in training.values]
    return {
        "carriers": write_carriers(training.carriers),
        "values": rows if len(rows) > 1 else rows[0],
        "prefix": training.prefix,
        "length": training.length,
        "copies": training.copies,
    }
