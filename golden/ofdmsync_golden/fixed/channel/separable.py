"""channel-wiener and channel-fft, bit for bit: pick the pilots, normalise, filter, scale back."""

import numpy as np

from ofdmsync_golden.config.channel.picker import GUARD_BITS
from ofdmsync_golden.config.channel.separable import ChannelCoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.channel.filter import Frames, run_filter
from ofdmsync_golden.fixed.channel.picker import pick_pilots
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.normaliser import headroom


class ChannelModel(BurstModel[ChannelCoreConfig]):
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
        bank = int(np.count_nonzero(self._noise < config.picker.thresholds))
        shift = max(headroom(frames.words, config.word_bits) - GUARD_BITS, 0)
        frames = Frames(frames.words.map(np.left_shift, shift), frames.clipped)
        frames = self.filtered(frames, bank)
        if status.usable and frames.clipped.any():
            status = Status.OVERFLOW
        i, q = frames.words.map(round_shift, shift).map(np.ravel)
        return {
            "channel": config.port("channel").bursts(i=i, q=q),
            "result": config.port("result").words(status=status, bank=bank, last=1),
        }
