"""channel-wiener and channel-fft: a picker, a time filter and a smoother, joined by streams."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import stream
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.channel.separable import INPUT_QUEUE, ChannelCoreConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.channel.filter import make_stage
from ofdmsync_hdl.channel.picker import PilotPicker
from ofdmsync_hdl.core import Core, signature
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.streams import Buffer, Fifo, Register, forward

_ONE_BLOCK_WORDS = 512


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

        stages = self.make_stages(m)
        m.submodules += stages
        for earlier, later in pairwise(stages):
            forward(m, earlier.estimates, later.pilots)
        verdicts = self._level(m, picker, stages[0].pilots)
        self._deliver(m, verdicts, stages[-1].estimates)
        return m

    def make_stages(self, m: Module) -> list[Any]:
        """What lies between the scaled pilots and the estimates, each like a `Stage`."""
        return [make_stage(config) for config in self.config.stages]

    def _level(self, m: Module, picker: PilotPicker, scaled: stream.Interface) -> stream.Interface:
        """Scale each block's pilots up once it is closed. Gives the picker's results back."""
        c = self.config
        # A block's pilots wait here while the block before is filtered.
        waiting = _queued(m, picker.ratios, c.picker.count + INPUT_QUEUE)
        verdicts = signature(c.picker.port("result")).create()
        with Sequencer(m, c.levelling) as steps:
            verdict = steps.receive("learn", picker.result)
            verdict.send(verdicts, **{name: verdict[name] for name in ("status", "bank", "shift")})
            pilot = steps.receive("scale", waiting)
            louder = (pilot.pair() << verdict["shift"].keep()).wrap(c.word_bits).register()
            pilot.send(scaled, iq=louder, bank=pilot["bank"], clipped=pilot["clipped"])
        return verdicts

    def _deliver(self, m: Module, verdicts: stream.Interface, estimates: stream.Interface) -> None:
        with Sequencer(m, self.config.delivery) as steps:
            verdict = steps.receive("learn", verdicts)
            status, bank, shift = (verdict[name].keep() for name in ("status", "bank", "shift"))

            block = steps.receive("deliver", estimates)
            doubled = ((block.pair() << 1) >> shift).register()
            block.send(self.channel, iq=doubled.round(1).register())

            usable = (status == Status.OK) | (status == Status.LONG)
            status = Mux(usable & ever(block["clipped"]), Status.OVERFLOW, status)
            flow = steps.run("report")
            flow.send(self.result, status=flow.steady(status).register(), bank=bank)


class ChannelWiener(ChannelCore):
    """Separable MMSE channel estimation, from a `ChannelWienerConfig`."""


class ChannelFft(ChannelCore):
    """FFT-based MMSE channel estimation, from a `ChannelFftConfig`."""


def _queued(m: Module, source: stream.Interface, depth: int) -> stream.Interface:
    shape = source.payload.shape()
    if depth <= _ONE_BLOCK_WORDS:
        parts: list[Buffer] = [Fifo(shape, depth)]
    else:
        # A power of two maps to block RAMs side by side, with no multiplexer behind them.
        parts = [Fifo(shape, 1 << ceil_log2(depth)), Register(shape)]
    for part in parts:
        m.submodules += part
        forward(m, source, part.i)
        source = part.o
    return source
