"""`wifi-rx`, bit for bit."""

import numpy as np

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.receiver.chain import ChainModel
from ofdmsync_golden.fixed.receiver.equalise import weighted
from ofdmsync_golden.fixed.wifi.controller import decode_packet


class WifiRxModel(Model[WifiRxConfig]):
    def __init__(self, config: WifiRxConfig) -> None:
        super().__init__(config)
        self._chain = ChainModel(config.demodulator)

    def advance(self, words: Vectors) -> Vectors:
        chain, port = self._chain, self.config.port
        carriers: list[Words] = []
        channels: list[Words] = []
        rows, psdus = [], []
        chain.push(words["samples"])
        while (head := chain.open()) is not None:
            if head["last"]:
                rows.append(chain.close())
                continue
            verdict = decode_packet(self.config, chain, head)
            rows.append(chain.close() | verdict.codes | {"trainings": len(chain.channels)})
            carriers += verdict.carriers
            channels += chain.channels
            psdus += [verdict.psdu] if verdict.psdu else []
        names = [field.name for field in port("result").all_fields]
        results = [tuple([int(row.get(name, 0)) for name in names]) for row in rows]
        psdu = port("psdu").words(data=np.frombuffer(b"".join(psdus), np.uint8))
        psdu["last"][np.cumsum([len(each) for each in psdus], dtype=int) - 1] = 1
        equalised = self.config.demodulator.port("carriers").join(carriers)
        return {
            "psdu": psdu,
            "result": np.array(results, port("result").dtype),
            "carriers": weighted(port("carriers"), equalised),
            "channel": port("channel").join(channels),
        }
