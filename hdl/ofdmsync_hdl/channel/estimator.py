"""channel-wiener and channel-fft: a picker, a time filter and a smoother, joined by streams."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.channel.estimator import INPUT_QUEUE, ChannelCoreConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.channel.filter import make_stage
from ofdmsync_hdl.channel.picker import PilotPicker
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.streams import Fifo, Register, forward


class ChannelCore(Core[ChannelCoreConfig]):
    """Blocks on `carriers`; the estimate of each word on `channel`, and then a `result`."""

    carriers: stream.Interface
    settings: stream.Interface
    channel: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self.config
        m.submodules.picker = picker = PilotPicker(c.picker)
        forward(m, _queued(m, self.carriers, INPUT_QUEUE), picker.carriers)
        forward(m, self.settings, picker.settings)

        # A block's pilots wait here while the block before is filtered.
        words = _queued(m, picker.ratios, c.picker.count + 1)
        for config in c.stages:
            stage = make_stage(config)
            m.submodules += stage
            forward(m, words, stage.pilots)
            words = stage.estimates

        m.submodules.verdicts = verdicts = Register(picker.result.payload.shape())
        forward(m, picker.result, verdicts.i)
        with Sequencer(m, c.delivery) as steps:
            block = steps.receive("deliver", words)
            block.send(self.channel, iq=block.pair())
            clipped = ever(block["clipped"])

            verdict = steps.receive("report", verdicts.o)
            status = verdict["status"]
            overflowed = ((status == Status.OK) | (status == Status.LONG)) & clipped
            status = select(overflowed, Status.OVERFLOW, status)
            verdict.send(self.result, status=status, bank=verdict["bank"])
        return m


class ChannelWiener(ChannelCore):
    """Separable MMSE channel estimation, from a `ChannelWienerConfig`."""


class ChannelFft(ChannelCore):
    """FFT-based MMSE channel estimation, from a `ChannelFftConfig`."""


def _queued(m: Module, source: stream.Interface, depth: int) -> stream.Interface:
    queue = Fifo(source.payload.shape(), depth)
    m.submodules += queue
    forward(m, source, queue.i)
    return queue.o
