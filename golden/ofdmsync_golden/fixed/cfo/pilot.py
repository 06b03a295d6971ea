"""The bit-true `cfo-pilot`: the ML search, from the candidates ±1/4 spacing."""

from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.cfo.subspace import SubspaceModel
from ofdmsync_golden.fixed.parts.burst import report


class CfoPilotModel(SubspaceModel[CfoPilotConfig]):
    def answer(self, burst: Words) -> Vectors:
        symbol = self.take(burst)
        cfo, status = 0, symbol.status
        if status.usable:
            cfo, status = self.search(symbol, self.config.first_candidate)
        return {"result": report(self.config.result, status, cfo=cfo)}
