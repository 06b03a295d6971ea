"""`joint-fast` and `phase-track` in the demodulator's number formats, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.receiver.decisions import TURN_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.plan import CLEANER_SHIFT
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_BITS, CARRIER_POINT
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.joint_fast import JointFastModel
from ofdmsync_golden.fixed.phase_noise.phase_track import PhaseTrackModel


def joint_gains(config: DemodulatorConfig, block: Pair) -> Pair:
    """Of every carrier; zero if the core gives no estimate."""
    joint = config.estimator
    assert isinstance(joint, JointFastConfig)
    samples, settings = joint.inputs
    words = samples.bursts(i=block.i, q=block.q)
    words["update"] = words["last"]
    given = JointFastModel(joint).push({"samples": words, "settings": settings.bursts(given=1)})
    if not len(given["channel"]):
        return Pair(*np.zeros((2, len(config.symbols.carriers)), np.int64))
    unscaled = Pair.of(given["channel"]).map(np.right_shift, given["result"]["shift"])
    return unscaled.map(narrow, config.joint_shift, CARRIER_BITS)


def cleaned_bins(
    config: DemodulatorConfig, frame: Pair, gains: Pair, grade: int, symbol: int
) -> tuple[Pair, int]:
    """The bins without phase noise, or else zeros; and twice the phase that they all lost."""
    cleaner = config.cleaner
    assert cleaner
    samples, channel = cleaner.inputs
    i, q = gains.map(np.left_shift, cleaner.point - CARRIER_POINT)
    noise, place = config.cleaner_noises[grade], symbol % config.link.pilot_period
    words = {
        "samples": samples.bursts(i=frame.i, q=frame.q),
        "channel": channel.bursts(i=i, q=q, shift=CLEANER_SHIFT, noise=noise, symbol=place),
    }
    given = PhaseTrackModel(cleaner).push(words)
    carriers, common = given["carriers"], int(given["result"]["common"][0])
    bins = np.zeros((2, config.link.fft_size), np.int64)
    if len(carriers):
        bins[:, cleaner.bins] = Pair.of(carriers).map(narrow, config.cleaner_shift, BIN_BITS)
    return Pair(*bins), common >> (cleaner.word_bits - 1 - TURN_BITS)
