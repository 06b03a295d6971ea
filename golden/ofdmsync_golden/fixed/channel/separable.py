"""channel-wiener and channel-fft, bit for bit."""

import numpy as np

from ofdmsync_golden.config.channel.picker import GUARD_BITS, PickerConfig
from ofdmsync_golden.config.channel.separable import ChannelCoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.channel.filter import Frames, round_and_saturate, run_filter
from ofdmsync_golden.fixed.parts.burst import SettingsBurstModel, take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import headroom


def pick_pilots(config: PickerConfig, burst: Words) -> tuple[Frames, Status]:
    """The one frame that a `PilotPicker` gives for a block, and OK, SHORT, LONG or SILENT."""
    words, status = take(burst, config.pilots.size)
    rows, kinds, reciprocals = config.tables
    kinds = kinds[rows].ravel()
    received = Pair.of(words[None, kinds != 0])
    if status.usable and not np.any(received):
        status = Status.SILENT
    exact = complex_multiply(received, Pair.from_complex(reciprocals[kinds[kinds != 0]]))
    return round_and_saturate(exact, config.shift, config.word_bits), status


def level_shift(config: PickerConfig, ratios: Frames) -> int:
    return max(headroom(ratios.words, config.word_bits) - GUARD_BITS, 0)


def choose_bank(config: PickerConfig, noise: int) -> int:
    return int(np.count_nonzero(noise < config.thresholds))


class ChannelModel(SettingsBurstModel[ChannelCoreConfig]):
    def __init__(self, config: ChannelCoreConfig) -> None:
        super().__init__(config)
        self._noise = config.picker.default_noise

    def apply(self, group: Words) -> None:
        self._noise = int(group["noise"][-1])

    def filtered(self, frames: Frames, bank: int) -> Frames:
        """From a block's scaled pilots to its estimates."""
        for stage in self.config.stages:
            frames = run_filter(stage, frames, bank)
        return frames

    def answer(self, burst: Words) -> Vectors:
        config = self.config
        frames, status = pick_pilots(config.picker, burst)
        bank = choose_bank(config.picker, self._noise)
        shift = level_shift(config.picker, frames)
        frames = Frames(frames.words.map(np.left_shift, shift), frames.clipped)
        frames = self.filtered(frames, bank)
        if status.usable and frames.clipped.any():
            status = Status.OVERFLOW
        i, q = frames.words.map(round_shift, shift).map(np.ravel)
        return {
            "channel": config.port("channel").bursts(i=i, q=q),
            "result": config.port("result").words(status=status, bank=bank, last=1),
        }
