"""The bit-true `cfo-two-preamble`: the ML search from Moose's estimate, then the LS channel."""

import numpy as np

from ofdmsync_golden.config.cfo.two_preamble import (
    ANGLE_BITS,
    CANDIDATE_SHIFT,
    CfoTwoPreambleConfig,
)
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.cfo.subspace import SubspaceModel
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.parts.burst import report
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot


class CfoTwoPreambleModel(SubspaceModel[CfoTwoPreambleConfig]):
    def answer(self, burst: Words) -> Vectors:
        config, taken = self.config, self.take(burst)
        blocks, shift, _, status = taken
        if status.usable:
            cfo, status = self.search(taken, self._candidate(blocks))
        if status in (Status.SHORT, Status.SILENT):
            return {"result": report(config.result, status)}
        i, q = (
            round_shift(part.ravel() << config.tap_guard_bits >> shift, config.tap_shift)
            for part in self.project(blocks, cfo, matrix=1).at(np.s_[:, : config.projection.rows])
        )
        return {
            "result": report(config.result, status, cfo=cfo),
            "taps": config.port("taps").bursts(i=i, q=q),
        }

    def _candidate(self, blocks: Pair) -> int:
        """The code of Moose's estimate, as its alias from 0 to `cfo_limit` spacings."""
        config = self.config
        correlation = dot(blocks.at(np.s_[:, 1]), blocks.at(np.s_[:, 0]), conjugate=True)
        i, q = (part.sum() >> config.correlation_shift for part in correlation)
        turn = (int(angle(config.angle, i, q)) - config.sent_angle) % 2**ANGLE_BITS
        return turn * config.candidate_scale >> CANDIDATE_SHIFT
