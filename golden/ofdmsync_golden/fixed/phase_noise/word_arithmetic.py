"""Truncation, for changes of format whose bias of half an LSB does not matter."""

from typing import Any


def truncate(value: Any, bits: int) -> Any:
    """`value / 2**bits`, rounded down. A negative count appends zeros."""
    return value >> bits if bits > 0 else value << -bits
