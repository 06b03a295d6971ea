"""The FFT's ports: framing before the transform, stalls and the status after it."""

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.utils import exact_log2

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.lanes import lane_prefixes
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.fft.folded import folded_transform
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, LaneBus, Lanes, counter, swap_iq_if
from ofdmsync_hdl.kernels.fft.multipath import multipath_transform
from ofdmsync_hdl.kernels.fft.streaming import streaming_transform
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Skid, forward, moves, new_stream, new_view


class Fft(Core[FftConfig]):
    """Frames [size] on `samples`; their DFT sums [size] on `bins`, and a status on `result`."""

    samples: stream.Interface
    bins: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, transform, config = Module(), Module(), self.config
        parts = data.ArrayLayout(2 * config.output_bits, config.lanes)
        words = data.StructLayout({"lanes": parts, "last": 1, "flags": FRAME_FLAGS})
        m.submodules.skid = skid = Skid(words)
        m.submodules.transform = EnableInserter(skid.i.ready)(transform)

        loading = Signal(init=1) if config.form == "folded" else Const(1)
        frames = self._frame(m, skid.i.ready & loading)
        frames = frames._replace(valid=frames.valid & loading)
        bus = self._transform(transform, frames, loading)

        inverse = self._inverse(bus.flags.inverse)
        for lane, word in zip(skid.i.payload.lanes, bus.word, strict=True):
            held, swapped = Pair.unpack(lane), swap_iq_if(word, inverse)
            m.d.comb += [held.i.eq(swapped.i), held.q.eq(swapped.q)]
        m.d.comb += [
            skid.i.valid.eq(bus.valid),
            skid.i.payload.last.eq(bus.last),
            skid.i.payload.flags.eq(bus.flags),
        ]
        self._deliver(m, skid.o)
        return m

    def _transform(self, m: Module, frames: LaneBus, loading: Value) -> LaneBus:
        config = self.config
        if config.lanes > 1:
            return multipath_transform(m, config, frames)
        samples = frames.carrying(frames.word[0])
        if config.form == "folded":
            bins = folded_transform(m, config, samples, loading)
        else:
            bins = streaming_transform(m, config, samples)
        return bins.carrying(Lanes([bins.word]))

    def _inverse(self, per_frame: Value) -> Value:
        direction = self.config.direction
        return per_frame if direction == "per-frame" else Const(direction == "inverse")

    def _frame(self, m: Module, ready: Value) -> LaneBus:
        """Pad a short frame with zeros and drop the end of a long one."""
        offered, framed = new_stream(0), new_stream(0)
        pipe = Pipeline(m, offered, framed, 1)
        padding, dropping, word = Signal(), Signal(), self.samples.payload
        m.d.comb += [
            framed.ready.eq(ready),
            offered.valid.eq(padding | (self.samples.valid & ~dropping)),
            self.samples.ready.eq(pipe.enable & ~padding),
        ]
        position = counter(m, moves(offered), exact_log2(self.config.frame_words))
        full = position.all()
        with m.If(moves(offered)):
            m.d.sync += padding.eq((padding | word.last) & ~full)
        with m.If(moves(self.samples)):
            m.d.sync += dropping.eq((dropping | full) & ~word.last)

        flags, prefixes = new_view(FRAME_FLAGS, reset_less=True), lane_prefixes(self.config.lanes)
        with m.If(pipe.enable):
            m.d.sync += [flags.short.eq(padding), flags.long.eq(~padding & ~word.last)]
            if self.config.direction == "per-frame":
                with m.If(position == 0):
                    m.d.sync += flags.inverse.eq(word[f"{prefixes[0]}inverse"])
        given = Lanes(Pair.of(word, prefix) for prefix in prefixes)
        held = given.map(lambda part: pipe.register(Mux(padding, 0, part)))
        held = Lanes(swap_iq_if(sample, self._inverse(flags.inverse)) for sample in held)
        return LaneBus(framed.valid, pipe.register(position), pipe.register(full), flags, held)

    def _deliver(self, m: Module, words: stream.Interface) -> None:
        """A frame's final bin waits only if the result of the frame before is still there."""
        config, bins, result, word = self.config, self.bins, self.result, words.payload
        position = counter(m, moves(bins), exact_log2(config.frame_words))
        fields = {"last": word.last}
        for lane, prefix in enumerate(lane_prefixes(config.lanes)):
            place = Cat(Const(lane, exact_log2(config.lanes)), position)
            fields[f"{prefix}i"], fields[f"{prefix}q"] = Pair.unpack(word.lanes[lane])
            fields[f"{prefix}index"] = place if config.order == "natural" else place[::-1]
        forward(m, words, bins, unless=word.last & result.valid, **fields)
        m.d.comb += result.payload.last.eq(1)
        length = Mux(word.flags.short, Status.SHORT, Mux(word.flags.long, Status.LONG, Status.OK))
        with m.If(result.valid):
            m.d.sync += result.valid.eq(~result.ready)
        with m.Else():
            m.d.sync += [
                result.valid.eq(moves(bins) & word.last),
                result.payload.status.eq(Mux(word.flags.overflow, Status.OVERFLOW, length)),
            ]
