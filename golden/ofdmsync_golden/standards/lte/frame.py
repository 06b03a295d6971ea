"""LTE's radio frame, and where its signals lie in it (TS 36.211, sections 4 and 6.11)."""

from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints

Duplex = Literal["fdd", "tdd"]

SPACING = 15e3
NARROW_SIZE = 128
NARROW_RATE = NARROW_SIZE * SPACING
"""The least sample rate. It holds the middle 6 resource blocks, which have PSS, SSS and PBCH."""
NARROW_FRAME = 19200
"""Samples in a frame at that rate."""
PREFIXES_AT_128 = (10, 9, 9, 9, 9, 9, 9)
SLOT_SYMBOLS = 7
SUBFRAME_SYMBOLS = 14
FRAME_SYMBOLS = 140
CELL_IDS = 504
MAX_BLOCKS = 110
CHANNEL_MHZ = {6: 1.4, 15: 3, 25: 5, 50: 10, 75: 15, 100: 20}
"""By resource blocks of 12 carriers."""
BANDWIDTHS = tuple(CHANNEL_MHZ)

PSS_SYMBOL: dict[Duplex, int] = {"fdd": 6, "tdd": 16}
SSS_SYMBOL: dict[Duplex, int] = {"fdd": 5, "tdd": 13}
"""Each comes again half a frame later."""

SUBFRAMES = (
    "DSUUUDSUUU",
    "DSUUDDSUUD",
    "DSUDDDSUDD",
    "DSUUUDDDDD",
    "DSUUDDDDDD",
    "DSUDDDDDDD",
    "DSUUUDSUUD",
)
"""Downlink, special and uplink subframes, for each of TDD's uplink-downlink configurations."""

_DOWNLINK_SYMBOLS = {"D": SUBFRAME_SYMBOLS, "S": 3, "U": 0}
"""At least: a special subframe may have up to 12."""


def downlink_symbols(duplex: Duplex, uplink_downlink: int | None = None) -> Flags:
    """[symbol of the frame]: whether it is surely downlink. Configuration 0 has the fewest."""
    kinds = "D" * 10 if duplex == "fdd" else SUBFRAMES[uplink_downlink or 0]
    counts = np.array([_DOWNLINK_SYMBOLS[kind] for kind in kinds])
    return np.ravel(np.arange(SUBFRAME_SYMBOLS) < counts[:, None])


def middle_carriers(count: int) -> Ints:
    """So many carriers about DC, which is unused, from the lowest."""
    return np.r_[-count // 2 : 0, 1 : count // 2 + 1]


def narrow_start(symbol: int) -> int:
    """The sample of the frame, at `NARROW_RATE`, at which a symbol's prefix ends."""
    return symbol * NARROW_SIZE + int(np.resize(PREFIXES_AT_128, symbol + 1).sum())
