"""A receiver of packets, bit for bit: the chain of stages around a frame controller."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Protocol, TypeVar

import numpy as np

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.packets import PacketReceiverConfig
from ofdmsync_golden.fixed.receiver.chain import ChainModel
from ofdmsync_golden.fixed.receiver.equalise import weighted
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

C = TypeVar("C", bound=PacketReceiverConfig)


class Decoded(Protocol):
    carriers: list[Words]
    """In runs of whole symbols, those of the headers included."""
    psdu: bytes

    @property
    def codes(self) -> dict[str, int]:
        """By the fields of the receiver's `result`. Those left out are zero."""


class PacketReceiverModel(Process[C]):
    def __init__(self, config: C) -> None:
        super().__init__(config)
        self.chain = ChainModel(config.demodulator)
        self._ports = {port.name: port for port in config.outputs}

    @abstractmethod
    def decode(self, head: Mapping[str, int]) -> Waiting[Decoded]:
        """The frame controller's work on the burst that `chain` has opened."""

    def advance(self, words: Vectors) -> Vectors:
        self.chain.push(words["samples"])
        return super().advance({"samples": words["samples"][:0]})

    def run(self) -> Waiting[None]:
        chain, result = self.chain, self._ports["result"]
        while True:
            while (head := chain.open()) is None:
                yield
            codes = {}
            if not head["last"]:
                packet = yield from self.decode(head)
                codes = packet.codes | {"trainings": len(chain.channels)}
                self._give_packet(packet)
            codes = chain.close() | codes
            row = tuple([int(codes.get(field.name, 0)) for field in result.all_fields])
            self.give("result", np.array([row], result.dtype))

    def _give_packet(self, packet: Decoded) -> None:
        for channel in self.chain.channels:
            self.give("channel", channel)
        equalised = self.config.demodulator.port("carriers").join(packet.carriers)
        self.give("carriers", weighted(self._ports["carriers"], equalised))
        psdu = np.zeros(len(packet.psdu), self._ports["psdu"].dtype)
        psdu["data"], psdu["last"][-1:] = np.frombuffer(packet.psdu, np.uint8), 1
        self.give("psdu", psdu)
