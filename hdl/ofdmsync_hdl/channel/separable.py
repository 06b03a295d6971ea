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

_BLOCK_RAM_WORDS = 512


class ChannelCore(Core[ChannelCoreConfig]):
    """Blocks on `carriers`; the estimate of each word on `channel`, and then a `result`."""

    carriers: stream.Interface
    settings: stream.Interface
    channel: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.picker = picker = PilotPicker(c.picker)
        forward(m, _queued(m, self.carriers, INPUT_QUEUE), picker.carriers)
        forward(m, self.settings, picker.settings)

        stages = self.make_stages(m)
        m.submodules += stages
        for earlier, later in pairwise(stages):
            forward(m, earlier.estimates, later.pilots)
        results = self._normalise(m, picker, stages[0].pilots)
        self._deliver(m, self.judged(m, results), stages[-1].estimates)
        return m

    def make_stages(self, m: Module) -> list[Any]:
        """What lies between the scaled pilots and the estimates, each like a `FilterStage`."""
        return [make_stage(config) for config in self.config.stages]

    def judged(self, m: Module, results: stream.Interface) -> stream.Interface:
        """The picker's results, with whatever the stages add to their status."""
        return results

    def _normalise(
        self, m: Module, picker: PilotPicker, scaled: stream.Interface
    ) -> stream.Interface:
        """Shift each block's pilots left once it has ended. Passes the picker's results on."""
        c = self.config
        # A block's pilots wait here while the block before is filtered.
        waiting = _queued(m, picker.ratios, c.picker.count + INPUT_QUEUE)
        results = signature(c.picker.port("result")).create()
        with Sequencer(m, c.levelling) as steps:
            result = steps.receive("result", picker.result)
            result.send(results, **{name: result[name] for name in ("status", "bank", "shift")})
            pilot = steps.receive("scale", waiting)
            normalised = (pilot.pair() << result["shift"].keep()).wrap(c.word_bits).register()
            pilot.send(scaled, iq=normalised, bank=pilot["bank"], clipped=pilot["clipped"])
        return results

    def _deliver(self, m: Module, results: stream.Interface, estimates: stream.Interface) -> None:
        with Sequencer(m, self.config.delivery) as steps:
            result = steps.receive("result", results)
            status, bank, shift = (result[name].keep() for name in ("status", "bank", "shift"))

            block = steps.receive("deliver", estimates)
            # The shift is undone with one guard bit, which is then rounded off.
            doubled = ((block.pair() << 1) >> shift).register()
            block.send(self.channel, iq=doubled.round(1).register())

            usable = (status == Status.OK) | (status == Status.LONG)
            status = Mux(usable & ever(block["clipped"]), Status.OVERFLOW, status)
            flow = steps.run("report")
            flow.send(self.result, status=flow.steady(status).register(), bank=bank)


class ChannelWiener(ChannelCore):
    """Separable or 2-D MMSE: `channel` [symbol, FFT bin] from `carriers` of the same shape."""


class ChannelFft(ChannelCore):
    """FFT-based MMSE estimation: `channel` [symbol, FFT bin] from `carriers` of the same shape."""


def _queued(m: Module, source: stream.Interface, depth: int) -> stream.Interface:
    shape = source.payload.shape()
    if depth <= _BLOCK_RAM_WORDS:
        parts: list[Buffer] = [Fifo(shape, depth)]
    else:
        # A power of two maps to block RAMs side by side, with no multiplexer behind them.
        parts = [Fifo(shape, 1 << ceil_log2(depth)), Register(shape)]
    for part in parts:
        m.submodules += part
        forward(m, source, part.i)
        source = part.o
    return source
