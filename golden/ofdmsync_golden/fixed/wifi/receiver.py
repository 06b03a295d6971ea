"""`wifi-rx`, bit for bit."""

import numpy as np

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.planner import decode_packet
from ofdmsync_golden.config.wifi.receiver import MEASURES, WifiRxConfig
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.receiver.demodulator import DemodulatorModel
from ofdmsync_golden.fixed.wifi.decoding import FixedArithmetic


class WifiRxModel(Model[WifiRxConfig]):
    def __init__(self, config: WifiRxConfig) -> None:
        super().__init__(config)
        self._demodulator = DemodulatorModel(config.demodulator)
        self._arithmetic = FixedArithmetic(config, config.port("carriers"))

    def advance(self, words: Vectors) -> Vectors:
        port = self.config.port
        carriers: list[Words] = []
        channels: list[Words] = []
        rows, psdus = [], []
        for burst in self._demodulator.push(words["samples"]):
            if burst is None:
                rows.append({"status": int(Status.END), "last": 1})
                continue
            verdict = decode_packet(burst, self._arithmetic)
            (tail,) = burst.tail
            measures = {name: tail[name] for name in MEASURES}
            rows.append(measures | verdict.codes | {"trainings": len(burst.channels)})
            carriers += verdict.symbols
            channels += burst.channels
            psdus += [verdict.psdu] if verdict.psdu else []
        names = [field.name for field in port("result").all_fields]
        results = [tuple(row.get(name, 0) for name in names) for row in rows]
        psdu = port("psdu").words(data=np.frombuffer(b"".join(psdus), np.uint8))
        psdu["last"][np.cumsum([len(each) for each in psdus], dtype=int) - 1] = 1
        return {
            "psdu": psdu,
            "result": np.array(results, port("result").dtype),
            "carriers": port("carriers").join(carriers),
            "channel": port("channel").join(channels),
        }
