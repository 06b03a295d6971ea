"""What the configs of the packet receivers share."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.kernels.viterbi import Decoding
from ofdmsync_golden.config.ports import Field, Port, Words
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.equalise import weighted
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.config.status import result_port

_TRAININGS = Field("trainings", 2, signed=False, doc="channels that it gave on `channel`")


@dataclass(frozen=True, kw_only=True)
class PacketReceiverConfig(Decoding, ReceiverOptions, CoreConfig):
    """The chain of stages, and a decoder that steers it."""

    @property
    @abstractmethod
    def demodulator(self) -> ChainConfig: ...

    @property
    @abstractmethod
    def decoder(self) -> CoreConfig:
        """It has the chain's ports the other way round, `psdu`, and a `verdict` for each head."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.demodulator.warnings

    @property
    def resolved(self) -> dict[str, object]:
        return self.demodulator.resolved

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.demodulator.inputs[:1]

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        port = self.demodulator.port
        result = result_port(
            *self.demodulator.measures,
            *self.decoder.port("verdict").fields[:-1],
            _TRAININGS,
            doc="one word for each packet, and one that closes the recording",
        )
        return self.decoder.port("psdu"), result, weighted(port("carriers")), port("channel")


def packet_groups(result: Words, port: str) -> int:
    """How many groups up to a `last` a packet has on each of the other ports."""
    counts = {"carriers": result["symbols"], "channel": result["trainings"]}
    return int(counts.get(port, result["bytes"] > 0))
