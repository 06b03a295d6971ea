"""The stage that centres a training's paths, bit for bit. Frames are [antenna, field, position]."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.receiver.centre import (
    LAG_BITS,
    POWER_BITS,
    TURN_BITS,
    UNIT_POWER,
    CentreConfig,
)
from ofdmsync_golden.config.receiver.frame import Kind, Symbol
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.sync.detector import COSINES, SECTOR_BITS, SINES
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector_in_place, vectoring_tables
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

_PHASORS = np.array([COSINES, SINES])


class Centre(NamedTuple):
    level_point: int
    angle_bits: int
    sum_shift: int
    arctangents: Ints
    formats: Ints
    slope: Ints
    """Its one word is the angle from a carrier to the next."""


def centre_stage(c: CentreConfig) -> Centre:
    formats = c.polar.point, c.polar.angle_bits, c.sum_shift
    return Centre(*formats, *vectoring_tables(c.cordic), np.zeros(1, np.int64))


@compiled
def centre(stage: Centre, symbol: Symbol, observations: Ints) -> None:
    """Takes the slope out, in place. A training gives a new one."""
    if symbol.kind == Kind.TRAIN.value:
        stage.slope[0] = 0 if symbol.first else _slope(stage, observations)
    _add_ramp(observations, -stage.slope[0] << GUARD_BITS, stage.angle_bits + GUARD_BITS)


@compiled
def restore(stage: Centre, gains: Ints) -> None:
    _add_ramp(gains, stage.slope[0], stage.angle_bits)


@jitable
def _add_ramp(frame: Ints, slope: int, bits: int) -> None:
    for own in frame:
        for position in range(own.shape[1]):
            own[1, position] = wrap(own[1, position] + slope * position, bits)


@jitable
def _slope(stage: Centre, observations: Ints) -> int:
    i, q, lag, shift = 0, 0, 1 << LAG_BITS, stage.angle_bits + GUARD_BITS - SECTOR_BITS
    for own in observations:
        for n in range(lag, own.shape[1]):
            weaker = min(own[0, n], own[0, n - lag]) >> (stage.level_point - 1)
            octave = min(weaker + UNIT_POWER, (1 << POWER_BITS) - 1)
            if octave > 0 and own[2, n] and own[2, n - lag]:
                turn = ((own[1, n] >> shift) - (own[1, n - lag] >> shift)) % (1 << SECTOR_BITS)
                i, q = i + (_PHASORS[0, turn] << octave), q + (_PHASORS[1, turn] << octave)
    xs, ys = np.full(1, i >> stage.sum_shift), np.full(1, q >> stage.sum_shift)
    angles = vector_in_place(xs, ys, stage.arctangents, stage.formats)
    return angles[0] << (stage.angle_bits - TURN_BITS - LAG_BITS)


class CentreModel(Process[CentreConfig]):
    def run(self) -> Waiting[None]:
        stage = centre_stage(self.config)
        while True:
            symbol = yield from self.take_symbol()
            if symbol.observes or symbol.follows:
                observations = yield from self.take_antennas("observations")
                centre(stage, symbol, observations)
                self.give_antennas("centred", observations)
                gains = yield from self.take_antennas("smoothed")
                restore(stage, gains)
                self.give_antennas("gains", gains)
