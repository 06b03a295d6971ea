"""The master information block (TS 36.331, section 6.2.2)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.standards.lte.frame import BANDWIDTHS

MIB_BITS = 24
MIB_FRAMES = 4
"""One MIB is sent over so many frames, so it leaves out the two lowest bits of their number."""
FRAME_NUMBERS = 1024
PHICH = tuple(
    f"{duration} {resource}"
    for duration in ("normal", "extended")
    for resource in ("1/6", "1/2", "1", "2")
)


@dataclass(frozen=True, kw_only=True)
class Mib:
    """What the broadcast channel of one frame tells."""

    ports: int
    """Antenna ports: 1, 2 or 4. The mask of the CRC gives them."""
    n_rb: int
    """The bandwidth in resource blocks."""
    phich: str
    """The duration and the resource of the PHICH."""
    sfn: int
    """The system frame number."""
    spare: int = 0
    """The last 10 bits. They are zero, unless the cell has features of release 13 or later."""

    @classmethod
    def of(cls, bits: Ints, ports: int, quarter: int) -> Self | None:
        """From the bits that came in the frame `quarter` of four. None if they are no MIB."""
        word = int.from_bytes(np.packbits(bits).tobytes())
        if word >> 21 >= len(BANDWIDTHS):
            return None
        return cls(
            ports=ports,
            n_rb=BANDWIDTHS[word >> 21],
            phich=PHICH[word >> 18 & 7],
            sfn=MIB_FRAMES * (word >> 10 & 255) + quarter,
            spare=word & 1023,
        )

    def __bytes__(self) -> bytes:
        """The highest bit of each byte is sent first."""
        word = BANDWIDTHS.index(self.n_rb) << 21 | PHICH.index(self.phich) << 18
        return (word | self.sfn // MIB_FRAMES << 10 | self.spare).to_bytes(MIB_BITS // 8)

    def after(self, frames: int) -> Self:
        return replace(self, sfn=(self.sfn + frames) % FRAME_NUMBERS)
