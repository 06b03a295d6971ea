"""Truncation, for changes of format whose bias of half an LSB does not matter."""

from typing import Any


def truncate(value: Any, bits: int) -> Any:
    """Without its low `bits`; a negative count appends zeros."""
    return value >> bits if bits > 0 else value << -bits
