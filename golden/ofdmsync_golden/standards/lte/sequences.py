"""The sequences by which an LTE cell is known (TS 36.211, sections 6.10.1, 6.11 and 7.2)."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.standards.lte.frame import MAX_BLOCKS, SLOT_SYMBOLS, middle_carriers

SYNC_CARRIERS = middle_carriers(62)
REFERENCE_SYMBOLS = (0, 4)
"""The symbols of a slot that hold the reference signals of ports 0 and 1."""

_PSS_ROOTS = (25, 29, 34)
_GOLD_SKIP = 1600


def gold_sequence(seed: int, length: int) -> Ints:
    """The bits c(n) of the length-31 Gold sequence, for c_init = `seed`."""
    count = _GOLD_SKIP + length
    first = _shift_register([1] + [0] * 30, (0, 3), count)
    second = _shift_register([seed >> bit & 1 for bit in range(31)], (0, 1, 2, 3), count)
    return (first ^ second)[_GOLD_SKIP:]


def pss(sector: int) -> Complex:
    """The primary synchronisation signal on `SYNC_CARRIERS`. `sector` is the cell ID modulo 3."""
    n = SYNC_CARRIERS + 31
    return np.exp(-1j * np.pi * (_PSS_ROOTS[sector] * n * (n + 1) % 126) / 63)


def sss(cell: int) -> Real:
    """The secondary synchronisation signal, as [half of the frame, carrier of `SYNC_CARRIERS`]."""
    group, sector = divmod(cell, 3)
    row = group // 30
    row = (group + row * (row + 1) // 2) // 30
    number = group + row * (row + 1) // 2
    m0 = number % 31
    m1 = (m0 + number // 31 + 1) % 31
    halves = np.empty((2, 62))
    for half, (even, odd) in zip(halves, [(m0, m1), (m1, m0)], strict=True):
        half[0::2] = np.roll(_S, -even) * np.roll(_C, -sector)
        half[1::2] = np.roll(_S, -odd) * np.roll(_C, -sector - 3) * np.roll(_Z, -(even % 8))
    return halves


def reference_values(cell: int, symbol: int, blocks: int) -> Complex:
    """The cell's reference signal in a symbol of the frame: two values for each resource block."""
    slot, within = divmod(symbol, SLOT_SYMBOLS)
    seed = 1024 * (7 * (slot + 1) + within + 1) * (2 * cell + 1) + 2 * cell + 1
    signs = 1 - 2 * gold_sequence(seed, 4 * MAX_BLOCKS)
    values = (signs[0::2] + 1j * signs[1::2]) / np.sqrt(2)
    return np.asarray(values[MAX_BLOCKS - blocks : MAX_BLOCKS + blocks])


def reference_carriers(cell: int, symbol: int, blocks: int, port: int) -> Ints:
    """The carriers on which port 0 or 1 sends `reference_values`."""
    staggered = REFERENCE_SYMBOLS.index(symbol % SLOT_SYMBOLS) ^ port
    return middle_carriers(12 * blocks)[(cell + 3 * staggered) % 6 :: 6]


def _shift_register(start: list[int], taps: tuple[int, ...], length: int) -> Ints:
    """Bits from `start` on, where x(n + len(start)) is the sum modulo 2 of each x(n + tap)."""
    order, step = len(start), len(start) - max(taps)
    bits = np.zeros(length + order + step, np.int64)
    bits[:order] = start
    for n in range(0, length, step):
        for tap in taps:
            bits[n + order : n + order + step] ^= bits[n + tap : n + tap + step]
    return bits[:length]


_S, _C, _Z = (
    1 - 2 * _shift_register([0, 0, 0, 0, 1], taps, 31) for taps in [(0, 2), (0, 3), (0, 1, 2, 4)]
)
