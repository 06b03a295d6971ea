"""The equalising stage, bit for bit.

`derotated` is [antenna, (level, angle, turn, loud), position], and `gains` as the combiner has it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.ports import Port, Words
from ofdmsync_golden.config.receiver.equalise import (
    FULL_TRUST,
    POWER,
    POWER_MANTISSA_POINT,
    POWER_MANTISSAS,
    POWER_STEP_BITS,
    WEIGHT,
    EqualiseConfig,
)
from ofdmsync_golden.config.receiver.frame import (
    DATA,
    FINAL_DATA,
    FIRST_KNOWN,
    Kind,
    Spatial,
    Symbol,
)
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, GUARD_BITS
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.box import copy_into
from ofdmsync_golden.fixed.receiver.combiner import (
    STREAMS,
    Combiner,
    combine,
    combiner_stage,
    divided,
    relate,
)
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.polar import saturated, to_cartesian
from ofdmsync_golden.fixed.receiver.process import Process, Waiting
from ofdmsync_golden.fixed.receiver.slicer import Slicer, decide, gather_image, slicer_tables
from ofdmsync_golden.fixed.receiver.track import data_frames

_POWER_BITS, _POWER_POINT = POWER.bits, POWER.point


class Equalise(NamedTuple):
    combiner: Combiner
    size_bits: int
    lowest: int
    fine_bits: int
    cells: Ints
    known: Ints
    used: Ints
    """The positions of the carriers that any row uses."""
    slicer: Slicer


def equalise_stage(c: EqualiseConfig) -> Equalise:
    format = c.format
    sizes = format.size_bits, int(format.span[0]), c.polar.fine_bits
    tables = format.cells, c.known, np.flatnonzero(c.used)
    return Equalise(combiner_stage(c.combiner, format.words), *sizes, *tables, slicer_tables(c))


def no_gains(c: EqualiseConfig) -> Ints:
    """Room for all the frames of `gains`."""
    frames = STREAMS + c.combiner.determinants
    return np.zeros((frames, c.combiner.antennas, 2, len(c.format.span)), np.int64)


@compiled
def observe(stage: Equalise, symbol: Symbol, derotated: Ints) -> Ints:
    """What known carriers show of their gains, as [antenna, (level, angle, trust), position]."""
    observations, known = np.empty((len(derotated), 3, derotated.shape[2]), np.int64), stage.known
    for antenna, bins in enumerate(derotated):
        own = observations[antenna]
        for position, cell in enumerate(stage.cells[symbol.row]):
            own[0, position] = bins[0, position] - known[0, cell]
            own[1, position] = wrap(bins[1, position] - known[1, cell], stage.fine_bits)
            own[2, position] = FULL_TRUST * (cell >= FIRST_KNOWN)
    return observations


@compiled
def turned_gains(stage: Equalise, gains: Ints, level: int, rotations: Ints) -> Ints:
    """The codes [(i, q), carrier] of one path's gains on the used carriers, raised and turned."""
    levels, angles = np.empty_like(stage.used), np.empty_like(stage.used)
    for n, position in enumerate(stage.used):
        levels[n] = gains[0, position] + level
        angles[n] = (gains[1, position] << GUARD_BITS) + rotations[position]
    return saturated(to_cartesian(stage.combiner.cartesian, levels, angles), CARRIER_BITS)


@compiled
def show(stage: Equalise, symbol: Symbol, gains: Ints, shown: Ints) -> None:
    """Fills `shown` [antenna, (i, q), carrier] from one stream's gains."""
    ramp, slope = (
        np.empty_like(gains[0, 0]),
        symbol.shown_early << (stage.fine_bits - stage.size_bits),
    )
    for position in range(len(ramp)):
        ramp[position] = (position + stage.lowest) * slope
    for antenna in range(len(gains)):
        copy_into(shown[antenna], turned_gains(stage, gains[antenna], 0, ramp))


def channel_words(port: Port, carriers: Ints, shown: Ints) -> Words:
    """Those of a training, from `shown` [stream, antenna, (i, q), carrier]."""
    words = _blank_channel(port, carriers.tobytes(), shown.shape[:2]).copy()
    words["i"], words["q"] = shown[:, :, 0].ravel(), shown[:, :, 1].ravel()
    return words


@lru_cache(maxsize=8)
def _blank_channel(port: Port, carriers: bytes, paths: tuple[int, ...]) -> Words:
    axes = np.meshgrid(*map(range, paths), np.frombuffer(carriers, np.int64), indexing="ij")
    named = dict(zip(("stream", "antenna", "carrier"), axes, strict=True))
    return port.bursts(**{each.name: named[each.name].ravel() for each in port.fields[2:]})


@compiled
def equalise(
    stage: Equalise, symbol: Symbol, derotated: Ints, gains: Ints, words: Ints
) -> tuple[int, Ints]:
    """Fills `words` [word, field] with the data carriers. Gives their count, and observations."""
    observations, cells, count = observe(stage, symbol, derotated), stage.cells[symbol.row], 0
    if symbol.spatial == Spatial.PAIR_FIRST.value:
        copy_into(stage.combiner.earlier, derotated)
        return 0, observations
    for frame in range(data_frames(symbol)):
        values, levels = combine(stage.combiner, symbol, frame, derotated, gains)
        is_paired = symbol.spatial == Spatial.PAIR_SECOND.value
        ends_symbol = frame == 1 or symbol.spatial != Spatial.STREAMS.value
        number = symbol.number - (is_paired and not frame)
        for position in range(len(levels)):
            if cells[position] != DATA and cells[position] != FINAL_DATA:
                continue
            word, count = words[count], count + 1
            word[0], word[1] = values[0, position], values[1, position]
            word[2] = _power(levels[position], stage.combiner.cartesian.point)
            word[3], word[4] = position + stage.lowest, number
            word[5] = frame * (not is_paired)  # `stream`, if there is such a field
            word[-1] = cells[position] == FINAL_DATA and ends_symbol
        if not symbol.spatial:
            errors = decide(stage.slicer, symbol, cells, values, observations)
            for antenna, bins in enumerate(derotated):
                own = gains[0, antenna]
                alone = values if len(derotated) == 1 else divided(stage.combiner, bins, own)
                gather_image(stage.slicer, antenna, errors, values, alone, bins, own)
    return count * (symbol.kind == Kind.DATA.value), observations


@jitable
def _power(level: int, point: int) -> int:
    steps = (level >> (point - POWER_STEP_BITS - 1)) + (_POWER_POINT << POWER_STEP_BITS)
    steps = min(max(steps, 0), (_POWER_BITS << POWER_STEP_BITS) - 1)
    mantissa = POWER_MANTISSAS[steps & ((1 << POWER_STEP_BITS) - 1)]
    return mantissa << (steps >> POWER_STEP_BITS) >> POWER_MANTISSA_POINT


def weighted(port: Port, carriers: Words) -> Words:
    """Words of the stage's `carriers` as those of a receiver's `port`, in place."""
    words = carriers.view(port.dtype)
    words["weight"] = np.maximum(words["weight"] >> (POWER.point - WEIGHT.point), 1)
    return words


def next_images(
    config: EqualiseConfig, stage: Equalise, images: Sequence[ImageModel], grade: int, last: int
) -> None:
    """Learn from the burst that ends what to remove from the next, on each antenna."""
    for image, (i, q, count) in zip(images, stage.slicer.image_sums.tolist(), strict=True):
        if last:
            image.forget()
        elif config.learns_image and count:
            image.learn((i, q), count, int(config.slicer.snr_octaves[grade]))
    stage.slicer.image_sums[:] = 0


class EqualiseModel(Process[EqualiseConfig]):
    def run(self) -> Waiting[None]:
        c, is_owed = self.config, False
        self._stage, self._gains = stage, gains = equalise_stage(c), no_gains(c)
        self._shown = np.zeros((*gains[:STREAMS].shape[:3], len(stage.used)), np.int64)
        images = [ImageModel() for _ in range(c.combiner.antennas)]
        while True:
            symbol = yield from self.take_symbol()
            if is_owed:
                gains[0] = yield from self.take_antennas("gains")
            is_owed = bool(symbol.follows)
            if symbol.kind == Kind.END:
                next_images(c, stage, images, symbol.grade, symbol.last)
                self.give_rows("images", *(part for each in images for part in each.applied))
            elif c.expected_gain and not symbol.first:
                _, angles, _, _ = yield from self.take_rows("derotated")
                expected = turned_gains(stage, gains[0, 0], c.expected_level, angles)
                self.give_rows("expected", *expected, symbol.grade, symbol.number == 0)
            if symbol.observes:
                yield from self._observe(symbol)
            if data_frames(symbol):
                yield from self._equalise(symbol)

    def _observe(self, symbol: Symbol) -> Waiting[None]:
        c, stage, gains = self.config, self._stage, self._gains
        derotated = yield from self.take_antennas("derotated")
        self.give_antennas("observations", observe(stage, symbol, derotated))
        stream = int(symbol.spatial == Spatial.PAIR_SECOND)
        gains[stream] = yield from self.take_antennas("gains")
        if symbol.kind == Kind.TRAIN:
            show(stage, symbol, gains[stream], self._shown[stream])
            words = channel_words(c.port("channel"), c.format.carriers, self._shown[: stream + 1])
            words["last"] *= symbol.spatial != Spatial.PAIR_FIRST
            self.give("channel", words[stream * len(words) // 2 :])
        if stream:
            for frame, tag in relate(stage.combiner, gains):
                self.give_antennas("related", frame, tag)
            for n in range(c.combiner.determinants):
                gains[STREAMS + n] = yield from self.take_antennas("gains")

    def _equalise(self, symbol: Symbol) -> Waiting[None]:
        port = self.config.port("carriers")
        for _ in range(data_frames(symbol)):
            derotated = yield from self.take_antennas("derotated")
        words = np.empty((2 * self.config.format.words, len(port.all_fields)), np.int64)
        count, observations = equalise(self._stage, symbol, derotated, self._gains, words)
        self.give("carriers", words[:count].view(port.dtype)[:, 0])
        if symbol.follows:
            self.give_antennas("observations", observations)
