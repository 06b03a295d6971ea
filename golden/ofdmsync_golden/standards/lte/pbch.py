"""The broadcast channel, which carries the MIB (TS 36.212, section 5.3.1; TS 36.211, 6.6)."""

from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.link.bits import crc
from ofdmsync_golden.link.convolutional import Code
from ofdmsync_golden.standards.lte.mib import MIB_BITS, MIB_FRAMES
from ofdmsync_golden.standards.lte.sequences import gold_sequence

PBCH_SYMBOLS = range(7, 11)
PBCH_CARRIERS = 72
CODE = Code((0o133, 0o171, 0o165))
CRC_MASKS = {1: 0x0000, 2: 0xFFFF, 4: 0x5555}
"""For each number of antenna ports."""
BLOCK_BITS = MIB_BITS + 16
FRAME_BITS = 480

_COLUMNS = 32


def with_crc(mib: Ints, ports: int) -> Ints:
    """The block that is encoded: the MIB's bits, and their masked CRC."""
    parity = crc(mib, 16, 0x1021, start=0) ^ CRC_MASKS[ports]
    return np.concatenate([mib, parity >> np.arange(15, -1, -1) & 1])


@cache
def rate_matching() -> Ints:
    """For each bit that a frame sends, its index in the flattened code bits [step, generator].

    Each generator's bits fill the end of a table by rows, and are read by columns, in bit-reversed
    order with the odd ones first. A frame holds the result four times.
    """
    columns = [int(f"{column:05b}"[::-1], 2) ^ 1 for column in range(_COLUMNS)]
    table = np.arange(BLOCK_BITS - 2 * _COLUMNS, BLOCK_BITS).reshape(-1, _COLUMNS)
    steps = table[:, columns].T.ravel()
    generators = len(CODE.generators)
    return np.resize(generators * steps[steps >= 0] + np.arange(generators)[:, None], FRAME_BITS)


def scrambling(cell: int) -> Ints:
    """The bits [frame of four, bit] that are added to those sent."""
    return gold_sequence(cell, MIB_FRAMES * FRAME_BITS).reshape(MIB_FRAMES, FRAME_BITS)


def pbch_mask(cell: int) -> Flags:
    """[symbol of `PBCH_SYMBOLS`, middle carrier]: all but the reference signals of four ports."""
    symbol, carrier = np.indices((len(PBCH_SYMBOLS), PBCH_CARRIERS))
    return np.asarray((symbol >= 2) | (carrier % 3 != cell % 3))
