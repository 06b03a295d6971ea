"""Where the code bits of an 802.11 symbol lie among its soft bits."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.standards.wifi.phy import (
    HEADER_MODE,
    HT_MODES,
    HT_TWO_STREAM_MODES,
    LEGACY_MODES,
    VHT_MODES,
    VHT_TWO_STREAM_MODES,
    Formats,
    Mode,
)

REPEAT_FLIPS = 6
"""A symbol repeats the one before if no more of its 48 signs differ."""


@dataclass(frozen=True)
class Orders:
    """The deinterleaver's table: for each mode, where each step's two code bits lie."""

    formats: Formats

    @cached_property
    def axis_lanes(self) -> int:
        return max(mode.carrier_bits for mode in self.formats.modes) // 2

    @property
    def lanes(self) -> int:
        """The soft bits of a carrier: those of I, then those of Q, whatever the modulation.

        The lane after them is that of a punctured bit.
        """
        return 2 * self.axis_lanes

    @property
    def lane_bits(self) -> int:
        return self.lanes.bit_length()

    @property
    def carrier_bits(self) -> int:
        """Of a carrier's number in its symbol, which counts on through the second stream."""
        return (self.formats.streams * HT_MODES[0].carriers).bit_length()

    def sources(self, mode: Mode, rotated: bool = False) -> Ints:
        """As `carrier << lane_bits | lane` by [data bit, generator]."""
        return _sources(self, mode, rotated)

    @cached_property
    def by_key(self) -> tuple[Mode, ...]:
        """A mode with the right coding for each key.

        From its lowest bit on, a key holds three bits of the MCS; a flag for HT's carriers; with
        `vht`, one for 256-QAM; and with two `streams`, one for those.
        """
        keyed: tuple[Mode, ...] = ()
        kinds = (HT_MODES, VHT_MODES), (HT_TWO_STREAM_MODES, VHT_TWO_STREAM_MODES)
        for ht, vht in kinds[: self.formats.streams]:
            keyed += LEGACY_MODES + ht
            keyed += vht[-1:] * 16 * self.formats.vht
        return keyed

    @cached_property
    def table(self) -> Ints:
        """The `sources` of each distinct mode, and then those of a rotated header symbol."""
        distinct = map(self.sources, dict.fromkeys(self.by_key))
        return np.concatenate([*distinct, self.sources(HEADER_MODE, rotated=True)])

    @cached_property
    def spans(self) -> tuple[range, ...]:
        """The rows of `table` for each key, and then for the rotated symbol."""
        distinct = dict.fromkeys(self.by_key)
        ends = dict(zip(distinct, accumulate(mode.data_bits for mode in distinct), strict=True))
        keyed = (range(ends[mode] - mode.data_bits, ends[mode]) for mode in self.by_key)
        return *keyed, range(len(self.table) - HEADER_MODE.data_bits, len(self.table))


@cache
def _sources(orders: Orders, mode: Mode, rotated: bool) -> Ints:
    carrier, bit = np.divmod(mode.places, mode.carrier_bits)
    axis, lane = np.divmod(bit, max(mode.carrier_bits // 2, 1))
    found = carrier << orders.lane_bits | orders.axis_lanes * (axis + rotated) + lane
    return np.where(mode.places < 0, orders.lanes, found)
