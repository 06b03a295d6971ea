"""The transform stage, bit for bit. Frames are [(i, q), word], and bins in bit-reversed order."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_golden.config.receiver.frame import TURN_BITS
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    BINS,
    CARRIER_BITS,
    CARRIER_POINT,
    PROFILE,
)
from ofdmsync_golden.config.receiver.transform import TRACKER_SHIFT, TransformConfig
from ofdmsync_golden.fixed.kernels.fft import fft_tables, transform_frame
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.joint_fast import JointFastModel
from ofdmsync_golden.fixed.phase_noise.phase_track import PhaseTrackModel
from ofdmsync_golden.fixed.receiver.process import Process, Waiting


class Transform(NamedTuple):
    size: int
    passes: Ints
    twiddles: Ints
    drop: int


def transform_stage(config: TransformConfig) -> Transform:
    return Transform(config.format.size, *fft_tables(config.fft))


@compiled
def fft_bins(stage: Transform, frame: Ints) -> Ints:
    """Zeros fill up a short frame, and the end of a long one is dropped."""
    bins = np.zeros((2, stage.size), np.int64)
    for n in range(min(frame.shape[1], stage.size)):
        bins[0, n], bins[1, n] = frame[0, n], frame[1, n]
    transform_frame(bins[0], bins[1], stage.passes, stage.twiddles, stage.drop)
    return bins


def preamble_bins(config: TransformConfig, stage: Transform, window: Ints) -> Ints:
    """Those of `joint-fast` are the gains themselves, or zeros if it gives none."""
    if not config.joint:
        return fft_bins(stage, window)
    samples, settings = config.joint.inputs
    words = samples.bursts(i=window[0], q=window[1])
    words["update"] = words["last"]
    given = JointFastModel(config.joint).push(
        {"samples": words, "settings": settings.bursts(given=1)}
    )
    gains = Pair.of(given["channel"]).map(np.right_shift, given["result"]["shift"])
    return _on_bins(config, gains.map(narrow, config.joint_shift, CARRIER_BITS))


def tracked_bins(
    config: TransformConfig, window: Ints, expected: Ints, grade: int, number: int
) -> tuple[Ints, int]:
    """Bins without phase noise, or zeros; and twice the phase that all of them have lost."""
    tracker = config.tracker
    assert tracker
    samples, channel = tracker.inputs
    i, q = expected << (tracker.point - CARRIER_POINT)
    noise, place = config.tracker_noises[grade], number % tracker.link.pilot_period
    words = {
        "samples": samples.bursts(i=window[0], q=window[1]),
        "channel": channel.bursts(i=i, q=q, shift=TRACKER_SHIFT, noise=noise, symbol=place),
    }
    given = PhaseTrackModel(tracker).push(words)
    carriers = Pair.of(given["carriers"]).map(narrow, config.tracker_shift, BIN_BITS)
    turn = int(given["result"]["common"][0]) >> (tracker.word_bits - 1 - TURN_BITS)
    return _on_bins(config, carriers), turn % (1 << TURN_BITS)


def _on_bins(config: TransformConfig, carriers: Pair) -> Ints:
    bins = np.zeros((2, config.format.size), np.int64)
    if len(carriers.i):
        bins[:, bit_reversal(config.format.size)[config.format.carriers]] = carriers
    return bins


class TransformModel(Process[TransformConfig]):
    def run(self) -> Waiting[None]:
        c, stage, number = self.config, transform_stage(self.config), 0
        while True:
            *parts, first, profiled = yield from self.take_rows("windows")
            if first[0]:
                bins = preamble_bins(c, stage, np.array(parts))
            elif c.tracker:
                *gains, grade, opens = yield from self.take_rows("expected")
                number = 0 if opens[0] else number + 1
                bins, turn = tracked_bins(c, np.array(parts), np.array(gains), grade[0], number)
                self.give_rows("turns", turn)
            else:
                bins = fft_bins(stage, np.array(parts))
            self.give_rows("bins", *bins, BINS)
            if profiled[-1]:
                response = yield from self.take_rows("response")
                self.give_rows("bins", *fft_bins(stage, response), PROFILE)
