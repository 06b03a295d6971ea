"""A receiver of packets: the chain of stages, and a decoder that steers it."""

from abc import abstractmethod
from typing import Any, TypeVar

from amaranth import Module, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.receiver.packets import PacketReceiverConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.receiver.chain import Chain
from ofdmsync_hdl.receiver.equalise import forward_weighted
from ofdmsync_hdl.streams import Register, behind, forked, forward, moves

C = TypeVar("C", bound=PacketReceiverConfig)


class PacketReceiver(Core[C]):
    samples: stream.Interface
    psdu: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface

    @abstractmethod
    def new_decoder(self) -> Any:
        """The component of the config's `decoder`."""

    def retrained(self, tail: data.View, verdict: data.View) -> Value | int:
        """Whether the burst had a training after its preamble."""
        return 0

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.chain = chain = Chain(self.config.demodulator)
        m.submodules.decoder = decoder = self.new_decoder()
        decoded, given = forked(m, chain.carriers, 2)
        if self.config.demodulator.spatial:  # so large a core has long wires to its decoder
            decoded = behind(m, Register, decoded)
        forward_weighted(m, given, self.carriers)
        for source, sink in (
            (self.samples, chain.samples),
            (chain.heads, decoder.heads),
            (decoder.plans, chain.plans),
            (chain.answers, decoder.answers),
            (decoded, decoder.carriers),
            (chain.channel, self.channel),
            (decoder.psdu, self.psdu),
        ):
            forward(m, source, sink)

        result, tail, verdict = self.result.payload, chain.tails.payload, decoder.verdict.payload
        m.d.comb += [
            *(result[x.name].eq(tail[x.name]) for x in self.config.demodulator.measures),
            *(result[name].eq(verdict[name]) for name in verdict.shape().members),
            result.trainings.eq((tail.status == Status.OK) + self.retrained(tail, verdict)),
            self.result.valid.eq(chain.tails.valid & decoder.verdict.valid),
            chain.tails.ready.eq(moves(self.result)),
            decoder.verdict.ready.eq(moves(self.result)),
        ]
        return m
