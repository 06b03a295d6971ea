"""A port's words as named arrays in physical units. Each `i` and `q` make one complex array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.config.lanes import one_by_one, one_lane
from ofdmsync_golden.config.ports import Field, Port, Words

Arrays = dict[str, NDArray[Any]]


def quantities(port: Port) -> dict[str, tuple[Field, ...]]:
    """One field, or a complex pair, by name: `known` for `known_i` and `known_q`.

    The name is empty for what the port is there for: `i` and `q`, `value`, or `data`.
    """
    names = [field.name for field in port.fields]
    found: dict[str, tuple[Field, ...]] = {}
    for field in port.fields:
        stem, _, part = field.name.rpartition("_")
        if part == "i" and (other := field.name[:-1] + "q") in names:
            found[stem] = (field, port[other])
        elif not (part == "q" and stem in found):
            found["" if field.name in ("value", "data") else field.name] = (field,)
    return found


def keys_of(port: Port) -> dict[str, tuple[Field, ...]]:
    """An output's quantities, under their keys in an estimate: `carriers`, `carriers_weight`.

    The samples of several transmit antennas are one quantity, with a pair of fields for each.
    """
    found = quantities(one_lane(port))
    if "tx0" in found:
        return {port.name: port.fields}
    return {
        f"{port.name}_{name}" if name and len(found) > 1 else port.name: fields
        for name, fields in found.items()
    }


def arrays_of(port: Port, words: Words) -> Arrays:
    arrays, words = {}, one_by_one(port, words)
    for key, fields in keys_of(port).items():
        parts = [field.value(words[field.name]) for field in fields]
        if len(fields) == 1:
            arrays[key] = parts[0] if fields[0].point else words[fields[0].name].copy()
        else:
            rows = np.array(parts[0::2]) + 1j * np.array(parts[1::2])
            arrays[key] = rows if len(rows) > 1 else rows[0]
    return arrays


def scale_power(field: Field) -> int:
    """1 if the field grows with the signal's amplitude, 2 if with its power, and otherwise 0."""
    return ("scale" in field.unit) * (1 + ("²" in field.unit))
