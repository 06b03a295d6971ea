"""The phase and timing loops, bit for bit."""

from numba import njit
from numba.extending import register_jitable

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import (
    ERROR_BITS,
    PILOT_WEIGHT_BITS,
    ROUNDS,
    SLIP_QUARTERS,
    TrackingLoop,
)
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.fixed.arithmetic import saturate, wrap

Turning = tuple[int, int, int]
"""The common phase as a fine angle, the timing's lead, and the shift from a carrier times that
lead to a fine angle."""


@register_jitable
def rotation(turning: Turning, carrier: Ints | int) -> Ints | int:
    """The fine angle by which the loops say that a carrier has turned since the training."""
    phase, lead, shift = turning
    return phase + (carrier * lead >> shift)


class _Loop:
    def __init__(self, plan: TrackingLoop, snr_class: int) -> None:
        self.plan, self._gains = plan, plan.codes[snr_class].tolist()
        self.position = self.rate = 0

    def move(self, step: int) -> None:
        self.position = wrap(self.position + step, self.plan.position_bits)

    def correct(self, numerator: int, denominator: int, round_: int) -> None:
        top, limit = (1 << (ERROR_BITS - 1)) - 1, 1 << (self.plan.rate_bits - 1)
        error = min((numerator << (ERROR_BITS - 1)) // max(denominator, abs(numerator)), top)
        alpha, beta = self._gains[round_]
        self.move(alpha * error)
        self.rate = min(max(self.rate + beta * error, -limit), limit - 1)


class Loops:
    """Those of one burst."""

    def __init__(self, config: DemodulatorConfig, snr_class: int) -> None:
        self.phase, self.timing = (_Loop(plan, snr_class) for plan in config.loops)
        self._size_bits, self._polar, self._round = config.size_bits, config.polar, 0
        self._phase_shift = self.phase.plan.point - config.polar.fine_bits
        self._lead_shift = self.timing.plan.position_bits - MULTIPLIER_BITS
        self._tilt_shift = config.tilt_shift

    @property
    def turning(self) -> Turning:
        phase, lead = self.phase.position, self.timing.position
        return phase >> self._phase_shift, lead >> self._lead_shift, self._tilt_shift

    def wanted_slip(self) -> int:
        quarters = self.timing.position >> (self.timing.plan.point - 2)
        return (quarters < -SLIP_QUARTERS) - (quarters >= SLIP_QUARTERS)

    def predict(self, interval: int, slipped: int) -> None:
        for loop in (self.phase, self.timing):
            shift = loop.plan.rate_shift
            loop.move((loop.rate >> shift) * interval << shift >> self._size_bits)
        self.timing.move(slipped << self.timing.plan.point)

    def follow(self, pilots: Ints, angles: Ints, channel: Ints) -> None:
        """`pilots` is [(carrier, angle sent), pilot], and `channel` [(level, angle), bin]."""
        formats = self._polar.point, self._polar.fine_bits
        weight, turns, inertia, moment = _sums(pilots, angles, channel, self.turning, *formats)
        self.phase.correct(turns, (weight + 1) << (ERROR_BITS - 1), self._round)
        self.timing.correct(moment, (inertia + 1) << (ERROR_BITS - self._size_bits), self._round)
        self._round = min(self._round + 1, ROUNDS - 1)


@njit(cache=True)
def _sums(
    pilots: Ints, angles: Ints, channel: Ints, turning: Turning, point: int, fine_bits: int
) -> tuple[int, int, int, int]:
    weight = turns = inertia = moment = 0
    for n in range(pilots.shape[1]):
        k = pilots[0, n]
        astray = angles[k] - pilots[1, n] - channel[1, k] - rotation(turning, k)
        error = wrap(astray, fine_bits) >> (fine_bits - ERROR_BITS)
        power = ((channel[0, k] >> (GUARD_BITS + point - 2)) + 3) >> 1
        shift = saturate(power, PILOT_WEIGHT_BITS) + (1 << (PILOT_WEIGHT_BITS - 1))
        weight += 1 << shift
        turns += error << shift
        inertia += k * k << shift
        moment += k * error << shift
    return weight, turns, inertia, moment
