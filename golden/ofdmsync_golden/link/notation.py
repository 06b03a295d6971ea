"""How a link file spells lists of carriers and of values."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

MAX_LIST = 1 << 16

_NUMBER = r"([+-]?[0-9]{1,9})"
_RANGE = re.compile(rf"{_NUMBER}(?:\s*\.\.\s*{_NUMBER}(?:\s+by\s+([1-9][0-9]{{0,8}}))?)?")
_SIGNS = {"+": 1, "-": -1, "0": 0}


def _plain(written: Any) -> Any:
    """NumPy's arrays and numbers, and ranges, as lists and numbers like a file's."""
    if isinstance(written, np.ndarray | np.generic):
        return written.tolist()
    return list(written[: MAX_LIST + 1]) if isinstance(written, range) else written


def whole_number(name: str, value: Any) -> int:
    value = _plain(value)
    if isinstance(value, str) and re.fullmatch(_NUMBER, value.strip()):
        value = int(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or abs(value) >= 1 << 63:
        raise InputError(f"{name} is {value!r:.60}: it must be a whole number")
    return value


def as_list(written: Any) -> list[Any]:
    """A single item stands for a list of one."""
    written = _plain(written)
    items = list(written) if isinstance(written, list | tuple) else [written]
    require(len(items) <= MAX_LIST, f"a list has over {MAX_LIST} items: shorten it")
    return items


def read_carriers(written: Any) -> tuple[int, ...]:
    """From numbers and from text such as "-26..-1, 1..26" or "-24..24 by 4", in that order."""
    carriers: list[int] = []
    for item in as_list(written):
        parts = item.split(",") if isinstance(item, str) else [str(whole_number("a carrier", item))]
        for part in filter(None, map(str.strip, parts)):
            run = _read_range(part)
            require(len(carriers) + len(run) <= MAX_LIST, f"over {MAX_LIST} carriers: list fewer")
            carriers += run
    return tuple(carriers)


def _read_range(text: str) -> range:
    match = _RANGE.fullmatch(text.lower())
    if not match:
        raise InputError(f'carriers has {text!r:.60}: write 7, "-26..-1" or "-24..24 by 4"')
    first, last = int(match[1]), int(match[2] or match[1])
    require(first <= last, f"the carriers {text} run backwards: write {last}..{first}")
    return range(first, last + 1, int(match[3] or 1))


def write_carriers(carriers: Sequence[int]) -> str:
    parts, at = [], 0
    while at < len(carriers):
        end = at + 1
        step = carriers[end] - carriers[at] if end < len(carriers) else 0
        while end < len(carriers) and carriers[end] - carriers[end - 1] == step:
            end += 1
        if step > 0 and end - at >= 3:
            parts.append(f"{carriers[at]}..{carriers[end - 1]}" + f" by {step}" * (step > 1))
            at = end
        else:
            parts.append(str(carriers[at]))
            at += 1
    return ", ".join(parts)


def read_values(written: Any) -> tuple[complex, ...]:
    """From signs such as "++-0", from one number, or from a list of numbers."""
    if isinstance(written, str) and set(signs := "".join(written.split())) <= set(_SIGNS):
        written = [_SIGNS[sign] for sign in signs]
    return tuple(map(read_value, as_list(written)))


def read_value(written: Any) -> complex:
    """From a number, from text such as "1-1j", or from a pair [real, imaginary]."""
    written = _plain(written)
    try:
        if isinstance(written, str):
            return complex(re.sub(r"i(?=\)?$)", "j", "".join(written.split())))
        real, imaginary = written if isinstance(written, list | tuple) else (written, 0)
        if not isinstance(real, bool) and not isinstance(imaginary, bool):
            return complex(real, imaginary)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f'{written!r:.60} is not a value: write -1, "0.7+0.7j" or [0.7, 0.7]')


def write_values(values: Sequence[complex]) -> str | list[Any]:
    if set(values) <= set(_SIGNS.values()):
        return "".join("0+-"[int(value.real)] for value in values)
    if not any(value.imag for value in values):
        return [value.real for value in values]
    return [repr(value).strip("()") for value in values]
