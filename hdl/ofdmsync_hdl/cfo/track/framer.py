"""The tracker's input: where each sample lies in its symbol, and the oscillator's phase for it."""

from typing import Any

from amaranth import Array, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_hdl.core import shape, signature
from ofdmsync_hdl.streams import moves

TAG = data.StructLayout({"inside": 1, "final": 1})
"""Whether a sample is in an FFT window, and whether it is that window's final one."""


class Framer(wiring.Component):
    """Passes `samples` on as `framed`, and takes none after `last` until it is reset.

    `pending` counts the frames that have ended but are not yet `measured`. Amid each prefix it
    waits until the loop's delay allows that many, and then takes up `frequency`. `closing` says
    that the only pending frame ends the burst, and `cut` that this frame is no whole window.
    """

    samples: stream.Interface
    framed: stream.Interface
    frequency: Signal
    measured: Signal
    pending: Signal
    closing: Signal
    cut: Signal

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        super().__init__(
            {
                "samples": In(signature(config.inputs[0])),
                "framed": Out(signature(config.mixer.inputs[0])),
                "frequency": In(shape(config.port("track")["cfo"])),
                "measured": In(1),
                "pending": Out(range(config.loop_delay + 2)),
                "closing": Out(1),
                "cut": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, word, out = Module(), self.samples.payload, self.framed.payload
        tag, ended = TAG(out.tag), Signal()
        steers = self._follow_symbols(m, tag)
        allowed = ~ended & ~(steers & (self.pending >= self.config.loop_delay))
        m.d.comb += [out[name].eq(word[name]) for name in ("i", "q", "last")]
        m.d.comb += [
            self.framed.valid.eq(self.samples.valid & allowed),
            self.samples.ready.eq(self.framed.ready & allowed),
            self.closing.eq(ended & (self.pending == 1)),
        ]
        frame_ends = moves(self.samples) & (tag.final | word.last)
        with m.If(frame_ends & ~self.measured):
            m.d.sync += self.pending.eq(self.pending + 1)
        with m.If(self.measured & ~frame_ends):
            m.d.sync += self.pending.eq(self.pending - 1)
        frequency = Signal.like(self.frequency)
        with m.If(moves(self.samples)):
            m.d.sync += [ended.eq(word.last), self.cut.eq(~tag.final)]
            m.d.sync += out.phase.eq(out.phase + frequency)
            with m.If(steers):
                m.d.sync += frequency.eq(self.frequency)
        return m

    def _follow_symbols(self, m: Module, tag: data.View) -> Value:
        """Drives the tag of the sample on offer, and tells whether it is the one at `steer_at`."""
        config, prefixes = self.config, self.config.link.prefixes
        places = range(-max(config.first_window, *prefixes, 1), config.size)
        place = Signal(places, init=-config.first_window)
        slot = Signal(range(len(prefixes)), init=1 % len(prefixes))
        steers, final = Signal(init=place.init == config.steer_at), Signal()
        m.d.comb += [tag.inside.eq(~place[-1]), tag.final.eq(final)]
        with m.If(moves(self.samples) & final):
            m.d.sync += [
                place.eq(Array(-prefix for prefix in prefixes)[slot]),
                steers.eq(Array(-prefix == config.steer_at for prefix in prefixes)[slot]),
                slot.eq(Array([*range(1, len(prefixes)), 0])[slot]),
                final.eq(0),
            ]
        with m.Elif(moves(self.samples)):
            m.d.sync += [
                place.eq(place + 1),
                steers.eq(place == config.steer_at - 1),
                final.eq(place == config.size - 2),
            ]
        return steers
