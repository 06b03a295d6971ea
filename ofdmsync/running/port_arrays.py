"""A port's words as named arrays in physical units. Each `i` and `q` make one complex array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.lanes import one_by_one, one_lane
from ofdmsync_golden.config.ports import Field, Port, Words, split_antenna

Arrays = dict[str, NDArray[Any]]


def quantities(port: Port) -> dict[str, tuple[Field, ...]]:
    """One field, or a complex pair, by name: `known` for `known_i` and `known_q`.

    The name is empty for what the port is there for: `i` and `q`, `value`, or `data`; or the pairs
    of several antennas, one after another.
    """
    names = [field.name for field in port.fields]
    found: dict[str, tuple[Field, ...]] = {}
    for field in port.fields:
        stem, _, part = field.name.rpartition("_")
        antenna, own_name = split_antenna(field.name)
        if antenna and own_name in ("i", "q"):
            found[""] = (*found.get("", ()), field)
        elif part == "i" and (other := field.name[:-1] + "q") in names:
            found[stem] = (field, port[other])
        elif not (part == "q" and stem in found):
            found["" if field.name in ("value", "data") else field.name] = (field,)
    return found


def keys_of(port: Port) -> dict[str, tuple[Field, ...]]:
    """An output's quantities, under their keys in an estimate: `carriers`, `carriers_weight`."""
    found = quantities(one_lane(port))
    return {
        f"{port.name}_{name}" if name and len(found) > 1 else port.name: fields
        for name, fields in found.items()
    }


def arrays_of(port: Port, words: Words) -> Arrays:
    """Each is [word], or [antenna, word] where every word has several antennas."""
    arrays, words = {}, one_by_one(port, words)
    for key, fields in keys_of(port).items():
        if len(fields) == 1:
            codes = words[fields[0].name]
            arrays[key] = fields[0].value(codes) if fields[0].point else codes.copy()
        else:
            parts = np.array([field.value(words[field.name]) for field in fields])
            rows = parts[::2] + 1j * parts[1::2]
            arrays[key] = rows if len(rows) > 1 else rows[0]
    return arrays


def sample_parts(fields: Sequence[Field], samples: Complex) -> dict[Field, NDArray[Any]]:
    """What each of a quantity's fields carries of samples [time] or [antenna, time].

    Where several antennas share one pair of fields, they take turns word by word.
    """
    rows = samples if len(fields) > 2 else [samples.T.ravel()]
    parts = (part for row in rows for part in (row.real, row.imag))
    return dict(zip(fields, parts, strict=True))


def sample_codes(fields: Sequence[Field], samples: Complex) -> dict[str, Ints]:
    return {field.name: field.code(part) for field, part in sample_parts(fields, samples).items()}


def scale_power(field: Field) -> int:
    """1 if the field grows with the signal's amplitude, 2 if with its power, and otherwise 0."""
    return ("scale" in field.unit) * (1 + ("²" in field.unit))
