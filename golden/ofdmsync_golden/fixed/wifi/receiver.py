"""`wifi-rx`, bit for bit."""

import numpy as np

from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.receiver.chain import ChainModel
from ofdmsync_golden.fixed.receiver.equalise import weighted
from ofdmsync_golden.fixed.receiver.process import Process, Waiting
from ofdmsync_golden.fixed.wifi.controller import Verdict, decode_packet


class WifiRxModel(Process[WifiRxConfig]):
    def __init__(self, config: WifiRxConfig) -> None:
        super().__init__(config)
        self._chain = ChainModel(config.demodulator)
        self._ports = {port.name: port for port in config.outputs}

    def advance(self, words: Vectors) -> Vectors:
        self._chain.push(words["samples"])
        return super().advance({"samples": words["samples"][:0]})

    def run(self) -> Waiting[None]:
        chain, result = self._chain, self._ports["result"]
        while True:
            while (head := chain.open()) is None:
                yield
            codes = {}
            if not head["last"]:
                verdict = yield from decode_packet(self.config, chain, head)
                codes = verdict.codes | {"trainings": len(chain.channels)}
                self._give_packet(verdict)
            codes = chain.close() | codes
            row = tuple([int(codes.get(field.name, 0)) for field in result.all_fields])
            self.give("result", np.array([row], result.dtype))

    def _give_packet(self, verdict: Verdict) -> None:
        for channel in self._chain.channels:
            self.give("channel", channel)
        equalised = self.config.demodulator.port("carriers").join(verdict.carriers)
        self.give("carriers", weighted(self._ports["carriers"], equalised))
        psdu = np.zeros(len(verdict.psdu), self._ports["psdu"].dtype)
        psdu["data"], psdu["last"][-1:] = np.frombuffer(verdict.psdu, np.uint8), 1
        self.give("psdu", psdu)
