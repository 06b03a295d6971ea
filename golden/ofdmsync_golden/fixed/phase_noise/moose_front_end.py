"""The front of the joint cores, bit for bit: the offset, its ramp, the powers and the noise."""

from typing import Any

import numpy as np

from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.phase_smoother import sample_powers
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


class MooseFrontEnd:
    """Of the block that begins a scaled burst. `given` is an offset from outside, or None."""

    def __init__(
        self, config: MooseFrontEndConfig, samples: Pair, given: int | None = None
    ) -> None:
        self._config, self.samples, self._given = config, samples, given
        block = samples.at(np.s_[: config.length])
        first, second = block.at(np.s_[: config.half]), block.at(np.s_[config.half :])
        correlation = dot(second, first, conjugate=True)
        self.aim(correlation.map(truncate, config.moose_bits - config.angle.input_bits))
        self.powers = sample_powers(config.smoother, block)
        self.energy = int(self.powers.sum())
        spread = np.sum(np.diff(self.powers.reshape(2, -1), axis=0) ** 2)
        self.noise = int(divide(spread, self.energy << (config.point + 1), config.noise_bits + 1))

    def aim(self, correlation: Pair) -> None:
        """Set `cfo` from the angle between the halves, unless one is given, and lay its ramp."""
        c = self._config
        opposite = c.block.sign < 0
        turns = wrap(angle(c.angle, *correlation) + (opposite << (c.angle_bits - 1)), c.angle_bits)
        self.cfo = int(turns) if self._given is None else self._given
        frequency = self.cfo
        if c.divides_offset:
            frequency = int(divide(self.cfo, c.half << c.angle_bits, c.cfo_bits + 1))
        times = np.arange(c.length)
        # Half a turn more makes opposite halves equal.
        flips = (opposite & (times >= c.half)).astype(np.int64) << (c.word_bits - 1)
        self._ramp = truncate(frequency * times, c.cfo_bits - c.word_bits) + flips

    def cleaned(self, phase: Any = 0, start: int = 0) -> Pair:
        """The N samples from `start` on, without the offset and `phase`."""
        block = self.samples.at(np.s_[start : start + self._config.length])
        return derotate(self._config.rotor, block, self._ramp + phase)


def is_clipped(config: MooseFrontEndConfig, words: Words) -> bool:
    field = config.inputs[0]["i"]
    return bool(np.isin(Pair.of(words), (field.low, field.high)).any())
