"""The tracking stage, bit for bit.

`bins` is [antenna, (level, angle), word], and `gains` [frame, antenna, (level, angle), position].
Its frames are the latest and, with two streams, the one before: their difference and their sum.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_golden.config.receiver.frame import TURN_BITS, Kind, Spatial, Symbol
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.receiver.track import (
    CLASS_SHIFT,
    ERROR_BITS,
    MIRROR_BITS,
    PILOT_WEIGHT_BITS,
    ROUNDS,
    SLIP_QUARTERS,
    LoopFormat,
    TrackConfig,
)
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

POSITION, RATE = range(2)
ROUND, SLIP = range(2)


class Track(NamedTuple):
    size_bits: int
    lowest: int
    words: int
    level_point: int
    fine_bits: int
    lead_point: int
    drops_faded: bool
    phase_format: LoopFormat
    timing_format: LoopFormat
    kalman: Ints
    pilots: Ints
    order: Ints
    """For each bin, the word that holds it."""
    phase: Ints
    timing: Ints
    """Each loop's (position, rate)."""
    counts: Ints
    """How many symbols have had their pilots used, and the slip that was last asked for."""


def track_stage(c: TrackConfig) -> Track:
    format, polar = c.format, c.polar
    sizes = format.size_bits, int(format.span[0]), format.words
    points = (
        polar.point,
        polar.fine_bits,
        c.lead_point,
        c.drops_faded_pilots,
        c.phase,
        c.timing_loop,
    )
    tables = c.gains, c.pilots, bit_reversal(format.size)
    phase, timing, counts = np.zeros((3, 2), np.int64)
    return Track(*(*sizes, *points, *tables, phase, timing, counts))


@compiled
def advance(stage: Track, symbol: Symbol) -> None:
    """Let both loops run on to this symbol's window. The preamble starts them afresh."""
    if symbol.first:
        stage.phase[:], stage.timing[:], stage.counts[:] = 0, 0, 0
    for loop, format in ((stage.phase, stage.phase_format), (stage.timing, stage.timing_format)):
        step = (loop[RATE] >> format.rate_shift) * symbol.interval << format.rate_shift
        _move(loop, format, step >> stage.size_bits)
    _move(stage.timing, stage.timing_format, symbol.slipped << stage.timing_format.point)


@compiled
def rotations(stage: Track, symbol: Symbol) -> Ints:
    """By position, the fine angle by which each carrier has turned since the training."""
    common = stage.phase[POSITION] >> (stage.phase_format.point - stage.fine_bits)
    lead = stage.timing[POSITION] >> (stage.timing_format.point - stage.lead_point)
    lead = wrap(lead - (symbol.early << stage.lead_point), stage.size_bits + stage.lead_point)
    shift = stage.lead_point + stage.size_bits - stage.fine_bits
    angles = np.empty(stage.words, np.int64)
    for position in range(stage.words):
        angles[position] = wrap(
            common + ((position + stage.lowest) * lead >> shift), stage.fine_bits
        )
    return angles


@compiled
def follow_pilots(stage: Track, symbol: Symbol, bins: Ints, gains: Ints) -> int:
    """Gives the slip to ask for."""
    if symbol.kind == Kind.DATA.value:
        weight, turns, inertia, moment = _pilot_sums(stage, symbol, bins, gains)
        kalman = stage.kalman[:, symbol.grade >> CLASS_SHIFT, stage.counts[ROUND]]
        divisor = (weight + 1) << (ERROR_BITS - 1)
        _correct(stage.phase, stage.phase_format, kalman[0], turns, divisor)
        divisor = (inertia + 1) << (ERROR_BITS - stage.size_bits)
        _correct(stage.timing, stage.timing_format, kalman[1], moment, divisor)
        stage.counts[ROUND] = min(stage.counts[ROUND] + 1, ROUNDS - 1)
    quarters = stage.timing[POSITION] >> (stage.timing_format.point - 2)
    wanted = int(quarters < -SLIP_QUARTERS) - int(quarters >= SLIP_QUARTERS)
    # The slip that was asked for a symbol ago is still on its way.
    stage.counts[SLIP] = 0 if stage.counts[SLIP] else wanted
    return stage.counts[SLIP]


@compiled
def derotate(stage: Track, symbol: Symbol, bins: Ints, further_turn: int) -> Ints:
    """The words of `derotated`, as [antenna, (level, angle, turn, loud), position]."""
    derotated, order = np.empty((len(bins), 4, stage.words), np.int64), stage.order
    turns, mask = rotations(stage, symbol), len(order) - 1
    turn_shift, mirror_shift = (
        stage.fine_bits - TURN_BITS,
        stage.fine_bits - GUARD_BITS - MIRROR_BITS,
    )
    for antenna, own_bins in enumerate(bins):
        words = derotated[antenna]
        for position, rotation in enumerate(turns):
            carrier = position + stage.lowest
            own, mirror = order[carrier & mask], order[(symbol.mirror + ~carrier) & mask]
            words[0, position] = own_bins[0, own]
            words[1, position] = wrap((own_bins[1, own] << GUARD_BITS) - rotation, stage.fine_bits)
            turn = (rotation >> turn_shift) + symbol.turn + further_turn
            turn += own_bins[1, mirror] >> mirror_shift << (TURN_BITS - MIRROR_BITS)
            words[2, position] = turn & ((1 << TURN_BITS) - 1)
            words[3, position] = own_bins[0, mirror] >> stage.level_point >= -1
    return derotated


@jitable
def data_frames(symbol: Symbol) -> int:
    """How often the equaliser is given a symbol's bins for their data."""
    return (symbol.kind == Kind.DATA.value or symbol.follows != 0) << (symbol.spatial & 1)


def drift(stage: Track) -> tuple[int, int]:
    """The codes of `cfo` and `sfo`."""
    cfo = round_shift(int(stage.phase[RATE]), stage.phase_format.point - CFO_POINT)
    return cfo, int(stage.timing[RATE]) >> stage.timing_format.rate_shift


@jitable
def _pilot_sums(stage: Track, symbol: Symbol, bins: Ints, gains: Ints) -> tuple[int, int, int, int]:
    """Over the pilots, of w, w·error, w·k² and w·k·error, where w is about the gain's power."""
    weight = turns = inertia = moment = 0
    expected, pilots = rotations(stage, symbol), stage.pilots[:, symbol.row]
    for antenna, n in np.ndindex(len(bins), pilots[2].sum()):
        position, k, frame = pilots[0, n], pilots[0, n] + stage.lowest, pilots[3, n]
        level, angle = gains[frame, antenna, 0, position], gains[frame, antenna, 1, position]
        turned = bins[antenna, 1, stage.order[k % len(stage.order)]] - angle << GUARD_BITS
        error = wrap(turned - pilots[1, n] - expected[position], stage.fine_bits)
        error >>= stage.fine_bits - ERROR_BITS
        octaves = ((level >> (stage.level_point - 2)) + 3) >> 1
        if stage.drops_faded and octaves < -(1 << (PILOT_WEIGHT_BITS - 1)):
            continue
        shift = saturate(octaves, PILOT_WEIGHT_BITS) + (1 << (PILOT_WEIGHT_BITS - 1))
        weight += 1 << shift
        turns += error << shift
        inertia += k * k << shift
        moment += k * error << shift
    return weight, turns, inertia, moment


@jitable
def _correct(loop: Ints, format: LoopFormat, gains: Ints, numerator: int, divisor: int) -> None:
    error = saturate((numerator << (ERROR_BITS - 1)) // max(divisor, abs(numerator)), ERROR_BITS)
    _move(loop, format, gains[POSITION] * error)
    loop[RATE] = saturate(loop[RATE] + gains[RATE] * error, format.rate_bits)


@jitable
def _move(loop: Ints, format: LoopFormat, step: int) -> None:
    loop[POSITION] = wrap(loop[POSITION] + step, format.position_bits)


class TrackModel(Process[TrackConfig]):
    def run(self) -> Waiting[None]:
        stage, owed, frames = track_stage(self.config), 0, [np.zeros((1, 2, 0), np.int64)]
        while True:
            symbol, turn = (yield from self.take_symbol()), 0
            advance(stage, symbol)
            if symbol.kind != Kind.END:
                if self.config.predicts and not symbol.first:
                    self.give_rows("derotated", 0, rotations(stage, symbol), 0, 0)
                    turn = (yield from self.take("turns", 1))["turn"][0]
                bins = yield from self.take_antennas("bins")
            frames = [] if owed else frames
            for _ in range(owed):
                frames.insert(0, (yield from self.take_antennas("gains")))
            is_second = symbol.kind == Kind.TRAIN and symbol.spatial == Spatial.PAIR_SECOND
            owed = self.config.gain_frames if is_second else symbol.observes or symbol.follows
            if symbol.kind == Kind.END:
                self.give_rows("slips", 0)
                self.give_rows("drift", *drift(stage))
                continue
            self.give_rows("slips", follow_pilots(stage, symbol, bins, np.array(frames)))
            for _ in range(symbol.observes + data_frames(symbol)):
                self.give_antennas("derotated", derotate(stage, symbol, bins, turn))
