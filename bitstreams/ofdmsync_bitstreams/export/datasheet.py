"""What the datasheet says of a config, as text for its tables."""

import inspect
from dataclasses import fields
from typing import Any

from ofdmsync_golden.config.adc import AdcInputConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.parameters import Parameters

STATUS_MEANINGS = {
    Status.OK: "The estimate holds",
    Status.SHORT: "`tlast` came before the core had all that it needs",
    Status.LONG: "Words past the expected length were ignored; the estimate holds",
    Status.SILENT: "There was no signal to estimate from",
    Status.OVERFLOW: "A value saturated",
    Status.OUT_OF_RANGE: "The estimate lies at the edge of the search",
    Status.SINGULAR: "A pivot or an inner product was not positive",
    Status.END: "Closes a recording, and is no estimate",
    Status.BAD_HEADER: "A packet's header failed its check",
    Status.UNSUPPORTED: "A packet is of a format that the core does not decode",
}
_LONGEST_VALUE = 40


def description(config: CoreConfig) -> str:
    """The config's docstring, unless it is the one that `dataclass` makes up."""
    text = inspect.cleandoc(type(config).__doc__ or "")
    return "" if text.startswith(f"{type(config).__name__}(") else text


def parameter_rows(config: Parameters) -> list[tuple[str, str, str]]:
    return [
        (declared.name, _shown(getattr(config, declared.name)), declared.metadata.get("doc", ""))
        for declared in fields(config)
    ]


def adc_rows(config: AdcInputConfig) -> list[tuple[str, str, str]]:
    return [row for row in parameter_rows(config) if row[0] != "core"]


def adc_flags(config: AdcInputConfig) -> str:
    return "".join(f" --adc {name}={value}" for name, value, _ in adc_rows(config))


def _shown(value: Any) -> str:
    """Spelt as `--set` takes it. A link or a long list is left to the saved config."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    text = ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
    simple = isinstance(value, int | float | complex | str | tuple)
    return text if simple and len(text) <= _LONGEST_VALUE else "in the saved config"


def number_format(field: Field) -> str:
    kind = f"{field.bits}-bit {'signed' if field.signed else 'unsigned'}"
    return f"{kind} x 2^{-field.point}" if field.point else kind


def value_range(field: Field) -> str:
    if not field.point:
        return f"{field.low} to {field.high}"
    # Enough digits that the top code does not read as the power of two above it.
    digits = min(field.bits * 3 // 10 + 2, 17)
    return " to ".join(f"{field.value(code):.{digits}g}" for code in (field.low, field.high))


def cell(text: str) -> str:
    """Text that stays text, and in its cell, in a Markdown table."""
    return " ".join(text.split()).replace("|", r"\|").replace("<", r"\<").replace("*", r"\*")
