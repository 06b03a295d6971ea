"""The FFT's ports: framing before the transform, stalls and the status after it."""

from amaranth import Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core, shape
from ofdmsync_hdl.kernels.fft.folded import folded_transform
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, counter, swap_iq_if
from ofdmsync_hdl.kernels.fft.streaming import streaming_transform
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Skid, forward, moves, new_stream, new_view, sample_fields


class Fft(Core[FftConfig]):
    """Frames [size] on `samples`; their DFT sums [size] on `bins`, and a status on `result`."""

    samples: stream.Interface
    bins: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, transform, config = Module(), Module(), self.config
        part = shape(config.port("bins")["i"])
        words = data.StructLayout({"i": part, "q": part, "last": 1, "flags": FRAME_FLAGS})
        m.submodules.skid = skid = Skid(words)
        m.submodules.transform = EnableInserter(skid.i.ready)(transform)

        loading = Signal(init=1) if config.form == "folded" else Const(1)
        frames = self._frame(m, skid.i.ready & loading)
        frames = frames._replace(valid=frames.valid & loading)
        if config.form == "folded":
            bus = folded_transform(transform, config, frames, loading)
        else:
            bus = streaming_transform(transform, config, frames)

        word = swap_iq_if(bus.word, self._inverse(bus.flags.inverse))
        m.d.comb += [
            skid.i.valid.eq(bus.valid),
            skid.i.payload.i.eq(word.i),
            skid.i.payload.q.eq(word.q),
            skid.i.payload.last.eq(bus.last),
            skid.i.payload.flags.eq(bus.flags),
        ]
        self._deliver(m, skid.o)
        return m

    def _inverse(self, per_frame: Value) -> Value:
        direction = self.config.direction
        return per_frame if direction == "per-frame" else Const(direction == "inverse")

    def _frame(self, m: Module, ready: Value) -> FrameBus:
        """Pad a short frame with zeros and drop the end of a long one."""
        offered, framed = new_stream(0), new_stream(0)
        pipe = Pipeline(m, offered, framed, 1)
        padding, dropping, word = Signal(), Signal(), self.samples.payload
        m.d.comb += [
            framed.ready.eq(ready),
            offered.valid.eq(padding | (self.samples.valid & ~dropping)),
            self.samples.ready.eq(pipe.enable & ~padding),
        ]
        position, _ = counter(m, moves(offered), self.config.size_bits)
        full = position.all()
        with m.If(moves(offered)):
            m.d.sync += padding.eq((padding | word.last) & ~full)
        with m.If(moves(self.samples)):
            m.d.sync += dropping.eq((dropping | full) & ~word.last)

        flags = new_view(FRAME_FLAGS, reset_less=True)
        with m.If(pipe.enable):
            m.d.sync += [flags.short.eq(padding), flags.long.eq(~padding & ~word.last)]
            if self.config.direction == "per-frame":
                with m.If(position == 0):
                    m.d.sync += flags.inverse.eq(word.inverse)
        held = Pair.of(word).map(lambda part: pipe.register(Mux(padding, 0, part)))
        held = swap_iq_if(held, self._inverse(flags.inverse))
        return FrameBus(framed.valid, pipe.register(position), pipe.register(full), flags, held)

    def _deliver(self, m: Module, words: stream.Interface) -> None:
        """A frame's final bin waits only if the result of the frame before is still there."""
        bins, result, word = self.bins, self.result, words.payload
        position, _ = counter(m, moves(bins), self.config.size_bits)
        index = position if self.config.order == "natural" else position[::-1]
        forward(
            m, words, bins, unless=word.last & result.valid, index=index, **sample_fields(words)
        )
        m.d.comb += result.payload.last.eq(1)
        length = Mux(word.flags.short, Status.SHORT, Mux(word.flags.long, Status.LONG, Status.OK))
        with m.If(result.valid):
            m.d.sync += result.valid.eq(~result.ready)
        with m.Else():
            m.d.sync += [
                result.valid.eq(moves(bins) & word.last),
                result.payload.status.eq(Mux(word.flags.overflow, Status.OVERFLOW, length)),
            ]
