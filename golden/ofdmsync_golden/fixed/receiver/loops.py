"""The phase and timing loops, bit for bit."""

from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import (
    ERROR_BITS,
    PILOT_WEIGHT_BITS,
    ROUNDS,
    SLIP_QUARTERS,
)
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.fixed.arithmetic import saturate, wrap

PHASE, TIMING = range(2)
POSITION, RATE, _POINT, _POSITION_BITS, _RATE_BITS, _TOP_SHIFT, _TILT_SHIFT, _SIZE_BITS = range(8)
"""The loops of a burst are one array [loop, these], so that compiled code can keep them."""

Carrier = TypeVar("Carrier", int, Ints)


def loops_at_rest(config: DemodulatorConfig) -> Ints:
    tops = config.polar.fine_bits, MULTIPLIER_BITS
    shared = config.tilt_shift, config.size_bits
    return np.array(
        [
            (
                0,
                0,
                loop.point,
                loop.position_bits,
                loop.rate_bits,
                loop.position_bits - top,
                *shared,
            )
            for loop, top in zip(config.loops, tops, strict=True)
        ]
    )


@jitable
def rotation(loops: Ints, carrier: Carrier) -> Carrier:
    """The fine angle by which the loops say that a carrier has turned since the training."""
    phase = loops[PHASE, POSITION] >> loops[PHASE, _TOP_SHIFT]
    lead = loops[TIMING, POSITION] >> loops[TIMING, _TOP_SHIFT]
    return phase + (carrier * lead >> loops[TIMING, _TILT_SHIFT])


@compiled
def wanted_slip(loops: Ints) -> int:
    quarters = loops[TIMING, POSITION] >> (loops[TIMING, _POINT] - 2)
    return int(quarters < -SLIP_QUARTERS) - int(quarters >= SLIP_QUARTERS)


@compiled
def predict(loops: Ints, interval: int, slipped: int) -> None:
    for loop in loops:
        shift = loop[_RATE_BITS] - MULTIPLIER_BITS
        _move(loop, (loop[RATE] >> shift) * interval << shift >> loop[_SIZE_BITS])
    _move(loops[TIMING], slipped << loops[TIMING, _POINT])


@compiled
def follow_pilots(
    loops: Ints, gains: Ints, round_: int, pilots: Ints, angles: Ints, channel: Ints, point: int
) -> None:
    """`gains` is [loop, round, (position, rate)], `pilots` [(carrier, angle sent), pilot], and
    `channel` [(level, angle), bin]. `point` is that of a level."""
    fine_bits = loops[PHASE, _POSITION_BITS] - loops[PHASE, _TOP_SHIFT]
    weight = turns = inertia = moment = 0
    for n in range(pilots.shape[1]):
        k = pilots[0, n]
        astray = angles[k] - pilots[1, n] - channel[1, k] - rotation(loops, k)
        error = wrap(astray, fine_bits) >> (fine_bits - ERROR_BITS)
        power = ((channel[0, k] >> (GUARD_BITS + point - 2)) + 3) >> 1
        shift = saturate(power, PILOT_WEIGHT_BITS) + (1 << (PILOT_WEIGHT_BITS - 1))
        weight += 1 << shift
        turns += error << shift
        inertia += k * k << shift
        moment += k * error << shift
    now = gains[:, min(round_, ROUNDS - 1)]
    _correct(loops[PHASE], now[PHASE], turns, (weight + 1) << (ERROR_BITS - 1))
    lever = ERROR_BITS - loops[TIMING, _SIZE_BITS]
    _correct(loops[TIMING], now[TIMING], moment, (inertia + 1) << lever)


@jitable
def _correct(loop: Ints, gains: Ints, numerator: int, denominator: int) -> None:
    quotient = (numerator << (ERROR_BITS - 1)) // max(denominator, abs(numerator))
    error = saturate(quotient, ERROR_BITS)
    _move(loop, gains[POSITION] * error)
    loop[RATE] = saturate(loop[RATE] + gains[RATE] * error, loop[_RATE_BITS])


@jitable
def _move(loop: Ints, step: int) -> None:
    loop[POSITION] = wrap(loop[POSITION] + step, loop[_POSITION_BITS])
