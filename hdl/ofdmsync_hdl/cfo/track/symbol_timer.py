"""The tracker's input: where each sample lies in its symbol, and the oscillator's phase for it."""

from amaranth import Elaboratable, Module, Signal
from amaranth.lib import data

from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_hdl.cfo.window_counter import WindowCounter
from ofdmsync_hdl.core import layout, shape
from ofdmsync_hdl.streams import moves, new_stream

WINDOW_TAG = data.StructLayout({"in_window": 1, "final": 1})
"""Whether a sample is in an FFT window, and whether it is that window's final one."""


class SymbolTimer(Elaboratable):
    """Passes `samples` on as `tagged`, with the mixer's phase. After `last` it waits for a reset.

    `pending` counts the FFT frames that have ended but are not yet `measured`. In the middle of
    each prefix it waits until fewer than `loop_delay` are, and then loads `frequency`. `last_frame`
    says that the only pending frame ends the burst, and `partial` that it is not a whole window.
    """

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        # Inputs
        self.samples = new_stream(layout(config.inputs[0]))
        self.frequency = Signal(shape(config.port("track")["cfo"]))
        self.measured = Signal()
        # Outputs
        self.tagged = new_stream(layout(config.mixer.inputs[0]))
        self.pending = Signal(range(config.loop_delay + 2))
        self.last_frame = Signal()
        self.partial = Signal()

    def elaborate(self, platform: object) -> Module:
        m, word, out = Module(), self.samples.payload, self.tagged.payload
        tag, ended = WINDOW_TAG(out.tag), Signal()
        counter = WindowCounter(m, self.config, moves(self.samples))
        retunes = counter.is_at(self.config.steer_at)
        m.d.comb += [tag.in_window.eq(counter.in_window), tag.final.eq(counter.final)]
        allowed = ~ended & ~(retunes & (self.pending >= self.config.loop_delay))
        m.d.comb += [out[name].eq(word[name]) for name in ("i", "q", "last")]
        m.d.comb += [
            self.tagged.valid.eq(self.samples.valid & allowed),
            self.samples.ready.eq(self.tagged.ready & allowed),
            self.last_frame.eq(ended & (self.pending == 1)),
        ]
        frame_ends = moves(self.samples) & (tag.final | word.last)
        with m.If(frame_ends & ~self.measured):
            m.d.sync += self.pending.eq(self.pending + 1)
        with m.If(self.measured & ~frame_ends):
            m.d.sync += self.pending.eq(self.pending - 1)
        frequency = Signal.like(self.frequency)
        with m.If(moves(self.samples)):
            m.d.sync += [ended.eq(word.last), self.partial.eq(~tag.final)]
            m.d.sync += out.phase.eq(out.phase + frequency)
            with m.If(retunes):
                m.d.sync += frequency.eq(self.frequency)
        return m
