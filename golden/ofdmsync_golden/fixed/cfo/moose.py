"""The bit-true `cfo-moose`: the angle of the lag correlation, scaled from turns to spacings."""

from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.correlator import CorrelatorModel
from ofdmsync_golden.fixed.model import Model


class CfoMooseModel(Model[CfoMooseConfig]):
    def __init__(self, config: CfoMooseConfig) -> None:
        super().__init__(config)
        self._correlator = CorrelatorModel(config.correlator)

    def advance(self, words: Vectors) -> Vectors:
        config, bits = self.config, self.config.angle_bits
        sums = self._correlator.push(words)["result"]
        status = sums["status"]
        rotation = wrap(angle(config.angle, sums["i"], sums["q"]) - config.sent_turn, bits)
        usable = (status == Status.OK) | (status == Status.LONG)
        cfo = round_shift(usable * rotation * config.scale, bits)
        return {"result": config.port("result").words(cfo=cfo, status=status, last=1)}
