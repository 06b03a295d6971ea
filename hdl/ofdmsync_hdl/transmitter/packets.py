"""The chain of stages of a packet transmitter. `PacketChainConfig`'s module has its diagram."""

from abc import abstractmethod
from typing import NamedTuple, TypeVar

from amaranth import Module, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.transmitter.packets import PacketTransmitterConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.streams import Slot, behind, forward
from ofdmsync_hdl.transmitter.encoder import Encoder, FcsAppender
from ofdmsync_hdl.transmitter.interleaver import Interleaver
from ofdmsync_hdl.transmitter.modulator import Modulator
from ofdmsync_hdl.transmitter.queue import BurstQueue, merge_results

C = TypeVar("C", bound=PacketTransmitterConfig)


class Controls(NamedTuple):
    """What a frame controller sees of the chain."""

    packets: stream.Interface
    plans: stream.Interface
    ended: Value
    """The plan now being taken has finished its codeword."""
    codeword: data.View


class PacketTransmitter(Core[C]):
    payload: stream.Interface
    samples: stream.Interface
    result: stream.Interface

    @abstractmethod
    def control(self, m: Module, controls: Controls) -> Value:
        """The frame controller: it takes each of the `packets`, and sends a plan for each block.

        The answer restarts the encoder on the `codeword`: raise it for a clock before that
        codeword's first plan is filled.
        """

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config.chain
        m.submodules.queue = queue = BurstQueue(8, c.longest)
        m.submodules.encoder = encoder = Encoder(c)
        m.submodules.interleaver = interleaver = Interleaver(c)
        m.submodules.modulator = modulator = Modulator(c.modulator)
        psdu = queue.o
        if c.appends_fcs:
            m.submodules.fcs = fcs = FcsAppender()
            forward(m, behind(m, Slot, psdu), fcs.i)
            psdu = fcs.o
        for source, sink in (
            (self.payload, queue.i),
            (behind(m, Slot, psdu), encoder.payload),
            (encoder.code, interleaver.code),
            (interleaver.blocks, modulator.blocks),
            (interleaver.carriers, modulator.carriers),
            (modulator.samples, self.samples),
        ):
            forward(m, source, sink)
        merge_results(m, queue.statuses, modulator.result, self.result)
        controls = Controls(queue.bursts, interleaver.plans, interleaver.ended, encoder.codeword)
        m.d.sync += encoder.restart.eq(self.control(m, controls))
        return m
