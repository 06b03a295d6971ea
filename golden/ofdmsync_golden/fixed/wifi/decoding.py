"""Soft bits and a Viterbi decoder of bounded depth, as the hardware computes them."""

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Port, Words
from ofdmsync_golden.config.wifi.decoding import (
    AXIS_LANES,
    BOUNDARIES,
    BOUNDARY_POINT,
    GAIN_SHIFTS,
    GUARD_BITS,
    LANE_BITS,
    Decoding,
)
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.standards.wifi.phy import Mode
from ofdmsync_golden.standards.wifi.viterbi import decide, trace_back


class FixedArithmetic:
    """Its carriers are words of `port`."""

    def __init__(self, config: Decoding, port: Port) -> None:
        self._port, self._point, self._limit = port, port["i"].point, config.soft_limit
        self._drop = self._point + port["weight"].point - config.soft_point - GUARD_BITS
        self._depth, self._block = 8 * config.depth_bytes, 8 * config.block_bytes

    def soft_bits(self, symbols: list[Words], mode: Mode) -> Ints:
        carriers = self._port.join(symbols) if len(symbols) > 1 else symbols[0]
        weights = carriers["weight"] << GAIN_SHIFTS[mode.carrier_bits]
        boundary = BOUNDARIES.get(mode.carrier_bits, 0) << self._point - BOUNDARY_POINT
        return _soften(carriers["i"], carriers["q"], weights, boundary, self._drop, self._limit)

    def signs(self, symbol: Words) -> Flags:
        return symbol["i"] < 0

    def decode(self, soft: Ints, skip: int) -> Ints:
        """Whole bytes only."""
        return _decode(soft, skip, self._depth, self._block)


@compiled
def _soften(i: Ints, q: Ints, weights: Ints, boundary: int, drop: int, limit: int) -> Ints:
    soft = np.zeros((len(i), 1 << LANE_BITS), np.int32)
    for n in range(len(i)):
        fold = weights[n] * boundary >> drop
        for axis, part in enumerate((i[n], q[n])):
            distance = part * weights[n] >> drop
            for lane in range(AXIS_LANES):
                # A floored code stands for itself and a half, so its complement is its negative.
                size = ~distance if distance < 0 else distance
                level = min(round_shift(size, GUARD_BITS), limit)
                soft[n, AXIS_LANES * axis + lane] = -level if distance < 0 else level
                distance = (fold >> lane) - size
    return soft


@compiled
def _decode(soft: Ints, skip: int, depth: int, block: int) -> Ints:
    count = (len(soft) - skip) // 8 * 8
    decisions, bits = decide(soft)[skip : skip + count], np.empty(count, np.uint8)
    start = 0
    while count - start >= depth + block:
        end = start + block + depth
        trace_back(decisions[start:end], bits[start:end])
        start += block
    trace_back(decisions[start:], bits[start:])
    return bits
