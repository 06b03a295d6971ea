"""Cuts a burst into the windows that are asked for."""

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.receiver.frame import TURN_BITS
from ofdmsync_golden.config.receiver.framer import FramerConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import invert_if, round_even
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream


class WindowCutter(Elaboratable):
    """Each word on `orders` skips samples and then takes a window, or drops the burst's rest.

    A window leaves on `windows`, completed with zeros if the burst has ended. Its word on
    `verdicts` says so, and gives the phase of twice the offset `cfo` at its first sample. A window
    with `keep` does neither: it is stored, and the next, with `blend`, is averaged with it. With
    `subtract` it gives half their difference, and an order with `replay` then gives their mean.
    """

    def __init__(self, config: FramerConfig) -> None:
        self._config = config
        flags = dict.fromkeys(("training", "keep", "blend", "stop", "subtract", "replay"), 1)
        order = data.StructLayout({"skip": range(config.longest_skip + 1), **flags})
        verdict = data.StructLayout({"cut": 1, "turn": TURN_BITS})
        # Inputs
        self.samples = new_stream(layout(config.samples))
        self.orders = new_stream(order)
        self.cfo = Signal(signed(CFO_POINT + config.format.size_bits))
        # Outputs
        self.windows = new_stream(layout(config.port("windows")))
        self.verdicts = new_stream(verdict)

    def elaborate(self, platform: object) -> Module:
        m, c, sample = Module(), self._config, self.samples.payload
        order, asked = Signal.like(self.orders.payload), self.orders.payload
        skipping, taking, ended, fresh, final = (Signal() for _ in range(5))
        left = Signal(range(max(c.training.length, c.format.size)))
        phase = Signal(len(self.cfo) - 1)
        words, blends = new_stream(0), c.training.lag or c.pairs
        replays = order.replay if c.pairs else Const(0)
        pipe = Pipeline(m, words, self.windows, 3 + c.pairs if blends else 1)

        there = ended | replays | self.samples.valid
        skips, takes = skipping & there, taking & there & words.ready
        m.d.comb += [
            self.orders.ready.eq(~skipping & ~taking & ~self.verdicts.valid),
            self.samples.ready.eq(~ended & (skipping | (taking & words.ready & ~replays))),
            words.valid.eq(taking & there & ~order.keep),
        ]
        with m.If(moves(self.samples)):
            m.d.sync += [ended.eq(sample.last), phase.eq(phase + self.cfo)]
        with m.If(moves(self.verdicts)):
            m.d.sync += self.verdicts.valid.eq(0)

        with m.If(moves(self.orders)):
            waits = asked.stop | asked.skip.any() & ~asked.replay
            length = Mux(asked.training, c.training.length - 1, c.format.size - 1)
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
            m.d.sync += self.verdicts.payload.cut.eq(ended & ~replays)
            with m.If(fresh & ~replays):
                m.d.sync += self.verdicts.payload.turn.eq(phase[-TURN_BITS:])

        parts = [sample[field.name] for field in c.samples.fields]
        taken: list[Value] = [pipe.register(Mux(ended, 0, x), x.shape()) for x in parts]
        if c.pairs:
            second = _stored(m, pipe, taken, left, takes & ~replays)
            replayed = pipe.register(replays)
            taken = [Mux(replayed, x, now) for x, now in zip(second, taken, strict=True)]
        if blends:
            first = _stored(m, pipe, taken, left, takes & order.keep)
            blend, subtract = pipe.register(order.blend), pipe.register(order.subtract & c.pairs)
            # With pairs, two choices lie behind a block RAM, so the adder gets a stage of its own.
            sums = (
                pipe.delay(Mux(blend, before, now), c.pairs)
                + pipe.delay(invert_if(now, subtract), c.pairs)
                for before, now in zip(first, taken, strict=True)
            )
            taken = [pipe.register(round_even(pipe.register(x), 1), len(parts[0])) for x in sums]
        flags = Cat(order.training, order.training & final & ~ended & ~replays, final)
        m.d.comb += self.windows.payload.eq(Cat(*taken, pipe.delay(flags, len(pipe.valid) - 1)))
        return m


def _stored(
    m: Module, pipe: Pipeline, parts: list[Value], place: Value, keep: Value
) -> list[Value]:
    """What an earlier window left at `place`. It and `parts` are a stage behind the others."""
    window = Ram(m, len(Cat(parts)), 1 << len(place), NO_RW_CHECK)
    window.write(FreeRunning(m).register(place), Cat(parts), delayed_flag(m, keep))
    word = window.read(place, pipe.enable)
    return [word.word_select(n, len(part)).as_signed() for n, part in enumerate(parts)]
