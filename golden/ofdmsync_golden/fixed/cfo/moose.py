"""The bit-true `cfo-moose`: the angle of the lag correlation, scaled from turns to spacings."""

import numpy as np

from ofdmsync_golden.arrays import Flags
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.correlator import CorrelatorModel
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.division import divide


class CfoMooseModel(Model[CfoMooseConfig]):
    def __init__(self, config: CfoMooseConfig) -> None:
        super().__init__(config)
        self._correlator = CorrelatorModel(config.correlator)

    def advance(self, words: Vectors) -> Vectors:
        config, bits = self.config, self.config.angle_bits
        sums = self._correlator.push(words)["result"]
        status = sums["status"]
        if config.tests_noise:
            status = np.where((status == Status.SHORT) | self._repeats(sums), status, Status.SILENT)
        rotation = wrap(angle(config.angle, sums["i"], sums["q"]) - config.sent_turn, bits)
        usable = (status == Status.OK) | (status == Status.LONG)
        cfo = round_shift(usable * rotation * config.scale, bits)
        return {"result": config.port("result").words(cfo=cfo, status=status, last=1)}

    def _repeats(self, sums: Words) -> Flags:
        """Whether the blocks correlate more than noise does."""
        bits, energy = self.config.coefficient_bits, sums["energy"] | self.config.energy_floor
        # A quotient is truncated, so its middle lies half a code higher.
        i, q = (2 * divide(sums[part], energy, bits) + 1 for part in "iq")
        return np.asarray(i * i + q * q > self.config.radius_squared)
