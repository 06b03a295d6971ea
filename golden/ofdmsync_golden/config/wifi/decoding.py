"""Where the code bits of an 802.11 symbol lie among its soft bits."""

from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.standards.wifi.phy import HEADER_MODE, MODES, Mode

AXIS_LANES = 3
LANES = 2 * AXIS_LANES
"""The soft bits of a carrier: those of I, then those of Q, whatever the modulation."""
ERASED = LANES
"""The lane of a punctured bit."""
LANE_BITS = 3

REPEAT_FLIPS = 6
"""A symbol repeats the one before if no more of its 48 signs differ."""


@cache
def sources(mode: Mode, rotated: bool = False) -> Ints:
    """Where a symbol's code bits lie, as `carrier << LANE_BITS | lane` by [data bit, generator]."""
    carrier, bit = np.divmod(mode.places, mode.carrier_bits)
    axis, lane = np.divmod(bit, max(mode.carrier_bits // 2, 1))
    found = carrier << LANE_BITS | AXIS_LANES * (axis + rotated) + lane
    return np.where(mode.places < 0, ERASED, found)


ORDERS = (*(sources(mode) for mode in MODES), sources(HEADER_MODE, rotated=True))
"""Those of each mode, and that of HT-SIG."""
