"""The chain of stages of a packet transmitter, bit for bit, around its frame controller."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.transmitter.modulator import Block
from ofdmsync_golden.config.transmitter.packets import Constellation, PacketTransmitterConfig
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.transmitter.modulator import modulate, refusal
from ofdmsync_golden.link.bits import with_fcs

C = TypeVar("C", bound=PacketTransmitterConfig)

Planned = tuple[Sequence[Block], Iterable[tuple[Constellation, Ints]]]
"""A packet's blocks, and the labels of each of its codewords."""


class PacketTransmitterModel(BurstModel[C]):
    def answer(self, burst: Words) -> Vectors:
        chain, mode = self.config.chain, int(burst["mode"][0])
        if status := chain.refusal_of(mode, len(burst)):
            return refusal(status)
        payload = burst["data"].astype(np.uint8).tobytes()
        blocks, codewords = self.plan(with_fcs(payload) if chain.appends_fcs else payload, mode)
        carriers = np.hstack([points.codes[:, labels.ravel()] for points, labels in codewords])
        return modulate(chain.modulator, blocks, carriers)

    @abstractmethod
    def plan(self, psdu: bytes, mode: int) -> Planned:
        """The frame controller's work for the next packet."""
