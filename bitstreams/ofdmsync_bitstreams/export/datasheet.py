"""What the datasheet says of a config, as text for its tables."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.adc import AdcInputConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.dma import PacketFormat
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.notation import write_carriers
from ofdmsync_golden.link.waveform import preamble_samples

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
_LONGEST_LIST = 64


def description(config: CoreConfig) -> str:
    """The config's docstring, unless it is the one that `dataclass` makes up."""
    text = inspect.cleandoc(type(config).__doc__ or "")
    return "" if text.startswith(f"{type(config).__name__}(") else text


def parameter_rows(config: CoreConfig) -> Iterator[tuple[str, str, str]]:
    """Each parameter's name, its value or what `none` or `auto` comes to, and its meaning."""
    for declared in fields(config):
        value, derived = getattr(config, declared.name), config.resolved.get(declared.name)
        is_derived = (value is None or value == "auto") and derived is not None
        shown = f"{_shown(derived)} (derived)" if is_derived else _shown(value)
        yield declared.name, shown, declared.metadata.get("doc", "")


def _shown(value: Any) -> str:
    if value is None:
        return "off"
    if isinstance(value, Link):
        return f"{value}, as above"
    if isinstance(value, tuple):
        is_short = len(value) <= _LONGEST_LIST and np.ndim(value) == 1
        return (", ".join(map(_shown, value)) or "empty") if is_short else "in the saved config"
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()


def adc_rows(config: AdcInputConfig) -> list[tuple[str, str, str]]:
    """Spelt as `--adc` takes them."""
    values = config.chosen() | {"sample_rate": config.rate}
    listed = (declared for declared in fields(config) if declared.name != "core")
    return [(each.name, str(values[each.name]), each.metadata["doc"]) for each in listed]


def adc_flags(config: AdcInputConfig) -> str:
    return "".join(f" --adc {name}={value}" for name, value, _ in adc_rows(config))


def dma_flags(format: PacketFormat) -> str:
    ports = ",".join(port.name for port, _ in format.sources)
    return f" --dma bits={format.bits} --dma ports={ports}"


def limits(config: CoreConfig, facts: Facts) -> list[str]:
    return [*facts.limits, *(f"Warning: {cell(warning)}." for warning in config.warnings)]


def count_rows(config: CoreConfig, facts: Facts, on_recordings: bool) -> Iterator[tuple[str, ...]]:
    """For each port: its name, words, frames, the statuses that give them, and their content."""
    for port in config.inputs:
        if count := facts.counts.get(port.name):
            yield f"`{port.name}`", str(count.words), "", "", count.content
    for port in config.outputs:
        if port.name == "result" and on_recordings:
            yield "`result`", "1", "", "any", "only a recording's final one has `tlast`"
        elif count := facts.counts.get(port.name, Count(1) if port.name == "result" else None):
            numbers = map(_expression, (count.words, count.frames))
            yield f"`{port.name}`", *numbers, _statuses(count.statuses), count.content


def _expression(count: int | str) -> str:
    """Words that only the data decide are plain text."""
    is_plain = isinstance(count, int) or count.startswith(("any", "at most"))
    return str(count) if is_plain else f"`{count}`"


def _statuses(giving: tuple[Status, ...]) -> str:
    others = [status for status in Status if status not in giving]
    if not others:
        return "any"
    if len(others) < len(giving):
        return "not " + " or ".join(f"`{status.name}`" for status in others)
    return " or ".join(f"`{status.name}`" for status in giving)


def carrier_list(carriers: Sequence[int]) -> str:
    return write_carriers(carriers).replace("..", " to ")


def value_list(values: Sequence[complex]) -> str:
    rounded = np.round(np.array(values, complex), 12) + 0
    return ", ".join(f"{value if value.imag else value.real:.7g}" for value in rounded.tolist())


def training(config: CoreConfig, facts: Facts) -> Complex:
    """The samples [antenna, time] that a transmitter sends first; there may be none."""
    if facts.training is not None:
        return facts.training
    link = getattr(config, "link", None)
    return preamble_samples(link) if link else np.zeros((1, 0), complex)


def peak(samples: Complex) -> float:
    return float(max(np.abs(samples.real).max(), np.abs(samples.imag).max()))


def sample_rows(samples: Complex) -> Iterator[list[str]]:
    """I and Q of each antenna, finer than the widest input."""
    parts = np.ascontiguousarray(samples.T).view(float).round(6) + 0.0
    return ([f"{part:.6f}" for part in row] for row in parts)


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


def comment(text: str) -> str:
    """Text that stays within a C comment."""
    return " ".join(text.split()).replace("*/", "* /").replace("/*", "/ *")
