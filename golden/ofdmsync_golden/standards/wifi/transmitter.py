"""Whole 802.11 packets of unit sample power, with no window between symbols."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link.bits import number_of
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.bits import encode, scramble
from ofdmsync_golden.standards.wifi.headers import ht_signal_bits, signal_bits
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_DATA_START,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    LONGEST_PSDU,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    Mode,
    pilot_row,
    scrambler_sequence,
)

EXAMPLE_SEED = 0b1011101
"""The scrambler's seed in the standard's worked example."""
_SYMBOL = LINK.fft_size + LONG_GUARD


def transmit(
    psdu: bytes,
    mode: Mode,
    *,
    short_guard: bool = False,
    aggregate: bool = False,
    seed: int = EXAMPLE_SEED,
    **ht_fields: int,
) -> Complex:
    """The samples of one packet. `ht_fields` overwrite those of HT-SIG, and nothing else."""
    longest = LONGEST_PSDU[mode.ht]
    require(1 <= len(psdu) <= longest, f"the PSDU has {len(psdu)} bytes: give 1 to {longest}")
    require(1 <= seed <= 127, f"the scrambler's seed is {seed}: give 1 to 127")
    require(
        mode.ht or not (short_guard or aggregate or ht_fields),
        "a legacy packet has no short guard, aggregate or HT-SIG: choose an HT mode",
    )
    points = data_points(psdu, mode, seed)
    if not mode.ht:
        return legacy_packet(signal_bits(mode.mcs, len(psdu)), points)
    fields = {"mcs": mode.mcs, "length": len(psdu)}
    header = ht_signal_bits(**fields | ht_fields, short_guard=short_guard, aggregate=aggregate)
    data = _symbols(points, HT_DATA_START, SHORT_GUARD if short_guard else LONG_GUARD)
    rest = np.concatenate([_preamble()[:_SYMBOL], _ht_long_training(), data])
    length = legacy_length(mode, short_guard, len(psdu))
    return np.concatenate([legacy_packet(signal_bits(0, length), 1j * header_points(header)), rest])


def data_points(psdu: bytes, mode: Mode, seed: int = EXAMPLE_SEED) -> Complex:
    """What the data carriers hold, as [data symbol, carrier in ascending order]."""
    return constellation(mode.modulation)[encode(scramble(psdu, mode, seed), mode)]


def header_points(bits: Ints) -> Complex:
    return constellation("bpsk")[encode(bits, HEADER_MODE)]


def legacy_packet(signal: Ints, points: Complex) -> Complex:
    """The preamble, any 24 bits as SIGNAL, and any points [symbol, 48] behind it."""
    return np.concatenate([_preamble(), _symbols(np.vstack([header_points(signal), points]), 0)])


def _preamble() -> Complex:
    return preamble_samples(LINK)[0]


def _ht_long_training() -> Complex:
    grid = np.zeros((1, LINK.fft_size), complex)
    grid[:, CARRIERS[1]] = LONG_TRAINING[1]
    return _to_time(grid, True, LONG_GUARD)


def _symbols(points: Complex, first: int, guard: int = LONG_GUARD) -> Complex:
    ht = points.shape[-1] == len(DATA_CARRIERS[1])
    grid = np.zeros((len(points), LINK.fft_size), complex)
    grid[:, DATA_CARRIERS[ht]] = points
    grid[:, PILOT_CARRIERS] = [PILOT_ROWS[pilot_row(first + n, ht)] for n in range(len(points))]
    return _to_time(grid, ht, guard)


def _to_time(grid: Complex, ht: bool, guard: int) -> Complex:
    symbols = np.fft.ifft(grid, norm="forward") / np.sqrt(len(CARRIERS[ht]))
    return symbols[:, np.arange(-guard, LINK.fft_size)].ravel()


def legacy_length(mode: Mode, short_guard: bool, length: int) -> int:
    """What L-SIG says of an HT packet, so that legacy stations wait for as long as it can say."""
    data = mode.symbols(length) * (LINK.fft_size + (SHORT_GUARD if short_guard else LONG_GUARD))
    return min(3 * (3 + -(-data // _SYMBOL)), LONGEST_PSDU[0])


def seed_after(seed: int, steps: int) -> int:
    """The scrambler's state so many steps later."""
    return number_of(scrambler_sequence(seed).take(range(steps - 1, steps - 8, -1), mode="wrap"))
