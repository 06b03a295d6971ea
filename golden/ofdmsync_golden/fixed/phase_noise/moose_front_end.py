"""The Moose front end, bit for bit: the offset and the noise, from a block's two equal halves."""

import numpy as np

from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.fixed.arithmetic import truncate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd


class MooseFrontEnd(FrontEnd):
    def __init__(self, c: MooseFrontEndConfig, samples: Pair, given: int | None = None) -> None:
        super().__init__(c, samples, given)
        blocks = self.blocks()
        first, second = blocks.at(np.s_[:, : c.half]), blocks.at(np.s_[:, c.half :])
        self.set_cfo(dot(second, first, conjugate=True).map(np.sum))
        squared_differences = np.sum(np.diff(self.powers.reshape(2, -1), axis=0) ** 2)
        twice_energy = self.energy << (c.point + 1)  # on the binary point of a squared power
        self.noise = int(divide(squared_differences, twice_energy, c.noise_bits + 1))

    def set_cfo(self, correlation: Pair) -> None:
        """Set `cfo`, unless given, from the halves' exact correlation, and store its phase ramp."""
        c = self._config
        correlation = correlation.map(truncate, c.moose_bits - c.angle.input_bits)
        opposite = c.block.sign < 0
        turns = wrap(angle(c.angle, *correlation) + (opposite << (c.angle_bits - 1)), c.angle_bits)
        self.use_cfo(int(turns))
