"""Picks each frame's pilots, removes their sent phase, and pairs them with the previous ones."""

import numpy as np
from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES
from ofdmsync_hdl.arithmetic import invert_if, round_shift, saturate
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.delay_line import PipelineTap, delay_line
from ofdmsync_hdl.parts.multiplier import complex_multiply
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream


class PilotPairs(Elaboratable):
    """From the FFT's `bins` to the correlator's `pairs`. The first frame pairs with zeros."""

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        # Input
        self.bins = new_stream(layout(config.fft.port("bins")))
        # Output
        self.pairs = new_stream(layout(config.correlator.port("samples")))

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        looked_up, selected = new_stream(0), new_stream(0)
        front = Pipeline(m, self.bins, looked_up, 2)
        patterns = config.pilots.patterns.tolist()
        table = Rom(m, patterns, range(max(patterns) + 1))
        pattern = front.register(table.read(self.bins.payload.index, front.enable))
        last = front.delay(self.bins.payload.last, 2)
        m.d.comb += selected.valid.eq(looked_up.valid & (pattern.any() | last))
        m.d.comb += looked_up.ready.eq(selected.ready)

        pipeline = Pipeline(m, selected, self.pairs, config.pilot_stages)
        sent = self._sent(m, pipeline, pattern, moves(selected) & last)
        received = Pair.of(self.bins.payload).map(front.delay, 2).map(pipeline.delay, 2)
        pilot = self._demodulated(pipeline, received, sent)
        tap = PipelineTap(m, pipeline, config.pilot_stages - DELAY_LINE_STAGES, Value.cast(0))
        out = self.pairs.payload
        m.d.comb += [
            Cat(out.i, out.q).eq(pipeline.delay(Cat(pilot), DELAY_LINE_STAGES)),
            Cat(out.known_i, out.known_q).eq(delay_line(tap, Cat(pilot), config.correlator.window)),
            out.last.eq(pipeline.delay(last, config.pilot_stages)),
        ]
        return m

    def _sent(self, m: Module, pipeline: Pipeline, pattern: Value, frame_ends: Value) -> Pair:
        """The phasor of this symbol's pilot, two stages later."""
        _, phasors, point = self.config.pilots
        period = phasors.shape[1]
        symbol = Signal(range(period))
        with m.If(frame_ends):
            m.d.sync += symbol.eq(Mux(symbol == period - 1, 0, symbol + 1))
        padded = np.pad(phasors, ((0, 0), (0, (1 << ceil_log2(period)) - period))).ravel()
        layout = data.StructLayout({"i": signed(point + 2), "q": signed(point + 2)})
        words = [{"i": int(code.real), "q": int(code.imag)} for code in padded]
        phasor = Rom(m, words, layout).read(Cat(symbol, pattern), pipeline.enable)
        return Pair.of(layout(pipeline.register(phasor)))

    def _demodulated(self, pipeline: Pipeline, received: Pair, sent: Pair) -> Pair:
        """`received * conj(sent)`, `turn_stages + 1` later."""
        if point := self.config.pilots.point:
            exact = complex_multiply(pipeline, received, sent, conjugate=True)
            product = exact.map(round_shift, point).map(pipeline.register)
        else:
            product = _quarter_turn(pipeline, received, sent)
        return product.map(saturate, len(received.i)).map(pipeline.register)


def _quarter_turn(pipeline: Pipeline, a: Pair, b: Pair) -> Pair:
    """`a * conj(b)`, two stages later, where `b` is 0, ±1 or ±j."""

    def output(same: Value, other: Value, other_negative: Value) -> Value:
        part = pipeline.register(Mux(b.i[0], same, Mux(b.q[0], other, 0)))
        negative = pipeline.register(b.i[1] | other_negative)
        return pipeline.register(invert_if(part, negative) + negative)

    return Pair(output(a.i, a.q, b.q[1]), output(a.q, a.i, b.q[0] & ~b.q[1]))
