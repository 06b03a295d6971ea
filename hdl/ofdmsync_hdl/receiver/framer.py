"""Cuts a burst into the windows that are asked for."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.receiver.decisions import TURN_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_hdl.arithmetic import round_even
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.ram import Ram
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream


class Framer(Elaboratable):
    """Each word on `orders` skips samples and then takes a window, or drops the burst's rest.

    A window leaves on `frames`, completed with zeros if the burst has ended. Its word on
    `verdicts` says so, and gives the phase of twice the offset `cfo` at its first sample. A window
    with `keep` does neither: it is stored, and the next, with `blend`, is averaged with it.
    """

    def __init__(self, config: DemodulatorConfig) -> None:
        self._config, part = config, signed(config.sample_bits)
        flags = dict.fromkeys(("training", "keep", "blend", "stop", "last"), 1)
        order = data.StructLayout(
            {"skip": range(max(*config.skips, config.training.lag) + 2), **flags}
        )
        word = data.StructLayout({"i": part, "q": part, "training": 1, "last": 1})
        verdict = data.StructLayout({"cut": 1, "turn": TURN_BITS, "last": 1})
        # Inputs
        self.samples = new_stream(layout(config.compensator.port("corrected")))
        self.orders = new_stream(order)
        self.cfo = Signal(signed(config.compensator.phase_bits))
        # Outputs
        self.frames = new_stream(word)
        self.verdicts = new_stream(verdict)

    def elaborate(self, platform: object) -> Module:
        m, c, sample = Module(), self._config, self.samples.payload
        order, asked = Signal.like(self.orders.payload), self.orders.payload
        skipping, taking, ended, fresh, final = (Signal() for _ in range(5))
        left = Signal(range(max(c.training.length, c.link.fft_size)))
        phase = Signal(len(self.cfo) - 1)
        words = new_stream(0)
        pipe = Pipeline(m, words, self.frames, 3 if c.training.lag else 1)

        there = ended | self.samples.valid
        skips, takes = skipping & there, taking & there & words.ready
        m.d.comb += [
            self.orders.ready.eq(~skipping & ~taking & ~self.verdicts.valid),
            self.samples.ready.eq(~ended & (skipping | (taking & words.ready))),
            words.valid.eq(taking & there & ~order.keep),
        ]
        with m.If(moves(self.samples)):
            m.d.sync += [ended.eq(sample.last), phase.eq(phase + self.cfo)]
        with m.If(moves(self.verdicts)):
            m.d.sync += self.verdicts.valid.eq(0)

        with m.If(moves(self.orders)):
            waits = asked.stop | asked.skip.any()
            length = Mux(asked.training, c.training.length - 1, c.link.fft_size - 1)
            m.d.sync += [order.eq(asked), skipping.eq(waits), taking.eq(~waits)]
            m.d.sync += [left.eq(length), fresh.eq(1), final.eq(0)]
        with m.If(skipping & order.stop & ended):
            m.d.sync += [skipping.eq(0), ended.eq(0), phase.eq(0)]
        with m.If(skips & ~order.stop):
            more = order.skip != 1
            m.d.sync += [order.skip.eq(order.skip - 1), skipping.eq(more), taking.eq(~more)]
        with m.If(takes):
            m.d.sync += [left.eq(left - 1), final.eq(left == 1), fresh.eq(0), taking.eq(~final)]
            m.d.sync += self.verdicts.valid.eq(final & ~order.keep)
            m.d.sync += self.verdicts.payload.cut.eq(ended)
            with m.If(fresh):
                m.d.sync += self.verdicts.payload.turn.eq(phase[-TURN_BITS:])

        heard = Pair.of(sample).map(lambda part: pipe.register(Mux(ended, 0, part), part.shape()))
        if c.training.lag:
            heard = self._averaged(m, pipe, heard, left, takes & order.keep, order.blend)
        frame, depth = self.frames.payload, len(pipe.valid) - 1
        m.d.comb += [frame.i.eq(heard.i), frame.q.eq(heard.q)]
        m.d.comb += Cat(frame.training, frame.last).eq(
            pipe.delay(Cat(order.training, final), depth)
        )
        return m

    def _averaged(
        self, m: Module, pipe: Pipeline, heard: Pair, place: Value, keep: Value, blend: Value
    ) -> Pair:
        """`heard` is a stage behind the other arguments, and the answer two more."""
        sample, bits = self.samples.payload, self._config.sample_bits
        first = Ram(m, 2 * bits, 1 << len(place))
        first.write(place, Cat(sample.i, sample.q), keep & self.samples.valid)
        stored = Pair.unpack(first.read(place, pipe.enable))
        blend = pipe.register(blend)
        sums = (now + Mux(blend, before, now) for now, before in zip(heard, stored, strict=True))
        return Pair(*(pipe.register(round_even(pipe.register(both), 1)) for both in sums))
