"""What the board and the host agree on. docs/board.md describes the frames."""

from enum import IntEnum

from ofdmsync_golden.cache import digest
from ofdmsync_hdl.design import Design

VERSION = 1
BAUD = 1_000_000
"""Both boards' USB bridges make it exactly, and so do their oscillators."""

FLAG, ESCAPE, ESCAPED_BIT = 0x7E, 0x7D, 0x20
"""HDLC's byte stuffing: either of those is sent as ESCAPE, then itself with that bit flipped."""
CRC_BYTES = 4

START = 0xFF
"""The request that resets the core. Any other starts with the number of an input."""

BUFFER_BYTES = 512
"""Of each input, and of all outputs together: one block RAM on either family."""
ROOM_UNIT = 4
"""A reply counts an input buffer's free bytes in these, so that the count fits one byte."""


class Reply(IntEnum):
    IDENTITY = 0
    """To START, and to any request before the first START after a reset."""
    DATA = 1


def identity(design: Design) -> str:
    """The protocol's version, the core's name and a digest of its Verilog, between spaces."""
    return f"{VERSION} {design.top} {digest([design.verilog])}"
