"""Soft bits and a Viterbi decoder of bounded depth, as the hardware computes them."""

from collections.abc import Mapping

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.equalise import POWER
from ofdmsync_golden.config.receiver.frame import GRADE_SHIFT
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.config.wifi.decoding import (
    AXIS_LANES,
    BOUNDARIES,
    BOUNDARY_POINT,
    GUARD_BITS,
    LANE_BITS,
    WEIGHT_BITS,
    WEIGHT_POINT,
    Decoding,
    sources,
    weight_shifts,
)
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.standards.wifi.phy import Mode
from ofdmsync_golden.standards.wifi.viterbi import decide, trace_back

_POWER_SHIFT = POWER.point - WEIGHT_POINT


def soft_bits(config: Decoding, carriers: Words, mode: Mode, head: Mapping[str, int]) -> Ints:
    """As [carrier, lane], positive for a 1. There are 8 lanes, and the `ERASED` one is zero."""
    grade = max(head["snr_db"], 0) >> GRADE_SHIFT
    on_dc = -round_shift(head["cfo"], CFO_POINT)
    shift = int(weight_shifts(mode.carrier_bits)[grade])
    boundary = BOUNDARIES.get(mode.carrier_bits, 0) << CARRIER_POINT - BOUNDARY_POINT
    drop = CARRIER_POINT + WEIGHT_POINT - config.soft_point - GUARD_BITS
    return _soften(carriers, shift, on_dc, boundary, drop, config.soft_limit)


def decode(
    config: Decoding,
    soft: Ints,
    mode: Mode,
    *,
    rotated: bool = False,
    steps: int | None = None,
    skip: int = 0,
) -> Ints:
    """The decisions on whole symbols, or on their first `steps`: whole bytes after `skip` steps."""
    symbols = soft.reshape(-1, mode.carriers << LANE_BITS)
    in_order = symbols.take(sources(mode, rotated), axis=1).reshape(-1, 2)[:steps]
    return viterbi(in_order, skip, 8 * config.depth_bytes, 8 * config.block_bytes)


@compiled
def _soften(carriers: Words, shift: int, on_dc: int, boundary: int, drop: int, limit: int) -> Ints:
    soft = np.zeros((len(carriers), 1 << LANE_BITS), np.int32)
    for n, word in enumerate(carriers):
        # What is left of the receiver's DC about doubles the noise of the carrier that it meets.
        power = word["power"] >> (word["carrier"] == on_dc)
        weight = min(power << shift >> _POWER_SHIFT, (1 << WEIGHT_BITS) - 1)
        fold = weight * boundary >> drop
        for axis, part in enumerate((word["i"], word["q"])):
            distance = part * weight >> drop
            for lane in range(AXIS_LANES):
                # A floored code stands for itself and a half, so its complement is its negative.
                size = ~distance if distance < 0 else distance
                level = min(round_shift(size, GUARD_BITS), limit)
                soft[n, AXIS_LANES * axis + lane] = -level if distance < 0 else level
                distance = (fold >> lane) - size
    return soft


@compiled
def viterbi(soft: Ints, skip: int, depth: int, block: int) -> Ints:
    """From [step, generator]. Each traceback goes through `depth` steps to decide a `block`."""
    count = (len(soft) - skip) // 8 * 8
    decisions, bits = decide(soft)[skip : skip + count], np.empty(count, np.uint8)
    start = 0
    while count - start >= depth + block:
        end = start + block + depth
        trace_back(decisions[start:end], bits[start:end])
        start += block
    trace_back(decisions[start:], bits[start:])
    return bits
