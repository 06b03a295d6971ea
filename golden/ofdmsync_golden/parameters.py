"""Frozen, keyword-only parameter sets that check themselves: configs and scenarios."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin, get_type_hints

from ofdmsync_golden.errors import InputError

_BOOLEANS = {"true": True, "on": True, "yes": True, "1": True}
_BOOLEANS |= {"false": False, "off": False, "no": False, "0": False}
_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)
_NOUNS = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}


def parameter(
    default: Any,
    doc: str,
    *,
    low: float | None = None,
    high: float | None = None,
    precision: bool = False,
) -> Any:
    """Declare a parameter within `low..high`, ends included.

    `precision` says that lowering it trades accuracy for cost.
    """
    return field(
        default=default, metadata={"doc": doc, "low": low, "high": high, "precision": precision}
    )


tunable = partial(parameter, precision=True)
"""Declare a word length or an iteration count, which `ofdmsync tune` may lower."""


def require(condition: object, message: str) -> None:
    """Refuse a setting, with a message that names the cause and the cure."""
    if not condition:
        raise InputError(message)


def suggest(name: str, known: list[str]) -> str:
    """The cure for an unknown name."""
    close = get_close_matches(name, known, n=1)
    return (f"did you mean {close[0]}? " if close else "") + f"choose from {', '.join(known)}"


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Checks every field's type and range, then calls `check`. Text is parsed as typed."""

    def __post_init__(self) -> None:
        hints = _hints(type(self))
        for declared in fields(self):
            value = convert(declared.name, getattr(self, declared.name), hints[declared.name])
            _check_range(declared.name, value, declared.metadata)
            object.__setattr__(self, declared.name, value)
        self.check()

    def check(self) -> None:
        """Refuse combinations of parameters that cannot work, with `require`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """About settings that work, but badly. Commands pass them on."""
        return ()

    def chosen(self) -> dict[str, Any]:
        """Every parameter and nothing derived."""
        return {declared.name: getattr(self, declared.name) for declared in fields(self)}

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with `changes` applied."""
        known = list(self.chosen())
        for name in changes:
            require(name in known, f"unknown parameter {name!r}: {suggest(name, known)}")
        return replace(self, **changes)


def _check_range(name: str, value: Any, limits: Mapping[str, Any]) -> None:
    low, high = limits.get("low"), limits.get("high")
    for item in value if isinstance(value, tuple) else () if value is None else (value,):
        if low is not None and item < low:
            raise InputError(f"{name} is {item}: it must be at least {low}")
        if high is not None and item > high:
            raise InputError(f"{name} is {item}: it must be at most {high}")


def convert(name: str, value: Any, kind: Any) -> Any:
    """`value`, which may be text, as the type `kind`."""
    try:
        return _parse(value, kind)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(f"{name} is {value!r:.60}: it must be {_describe(kind)}") from None


def _parse(value: Any, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if NoneType in arguments and (
            value is None or (isinstance(value, str) and value == "none")
        ):
            return None
        return _parse(value, arguments[0])
    if origin is Literal:
        return {str(choice): choice for choice in arguments}[str(value)]
    if origin is tuple:
        if isinstance(value, str):
            value = value.strip("[]() ").replace(",", " ").split()
        return tuple(_parse(item, arguments[0]) for item in value)
    if kind is bool:
        return _BOOLEANS[str(value).lower()]
    if kind in (int, float, complex):
        return _parse_number(value, kind)
    if not isinstance(value, origin or kind):
        raise TypeError
    return value


def _parse_number(value: Any, kind: type) -> Any:
    wanted = {int: numbers.Integral, float: numbers.Real, complex: numbers.Complex}[kind]
    if isinstance(value, bool) or not isinstance(value, (str, wanted)):
        raise TypeError
    number = kind(value)
    if not math.isfinite(abs(number)):
        raise ValueError
    return number


def _describe(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return f"{_describe(arguments[0])} or none"
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is tuple:
        return f"a list, each item {_describe(arguments[0])}"
    return _NOUNS.get(kind) or f"a {kind.__name__}"
