"""`ofdm-tx`, bit for bit."""

import numpy as np

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.ofdm_tx import OfdmTxConfig
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.transmitter.modulator import modulate, refusal


class OfdmTxModel(BurstModel[OfdmTxConfig]):
    def answer(self, burst: Words) -> Vectors:
        c = self.config
        if c.stored and len(burst) > c.most_carriers:
            return refusal(Status.OUT_OF_RANGE)
        blocks = c.itinerary.blocks(c.link.symbols_for(len(burst)))
        return modulate(c.modulator, blocks, np.array([burst["i"], burst["q"]]))
