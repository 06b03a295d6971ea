"""The framer: it turns each plan into an order for a window, and then describes that window."""

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.frame import GRADE_SHIFT, TURN_BITS, Kind, Spatial
from ofdmsync_golden.config.receiver.framer import SLIP_DELAY, TURN_BIAS, FramerConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import look_up, round_shift
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.receiver.window_cutter import WindowCutter
from ofdmsync_hdl.streams import forward

_PLANNED = "row", "modulation", "cautious", "shown_early"
_OF_A_WINDOW = (
    *_PLANNED,
    "observes",
    "follows",
    "interval",
    "early",
    "slipped",
    "mirror",
    "turn",
    "spatial",
)


class Framer(Core[FramerConfig]):
    """For each of `bursts` the training's window, and then one for each of `plans`.

    Each word on `symbols` waits for one of `slips`, but for the first `SLIP_DELAY` after reset.
    """

    samples: stream.Interface
    bursts: stream.Interface
    plans: stream.Interface
    placement: stream.Interface
    slips: stream.Interface
    windows: stream.Interface
    symbols: stream.Interface
    answers: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, training = Module(), self.config, self.config.training
        m.submodules.cutter = cutter = WindowCutter(c)
        forward(m, self.samples, cutter.samples)
        forward(m, cutter.windows, self.windows)
        burst, plan, symbol = self.bursts.payload, self.plans.payload, self.symbols.payload
        order, verdict, register = (
            cutter.orders.payload,
            cutter.verdicts.payload,
            FreeRunning(m).register,
        )

        # Each guard has its own `placement`, so a gap depends on the symbols on both its sides.
        placement = Array(Signal.like(symbol.early) for _ in c.format.guards)
        guard = look_up(map(c.format.guards.index, c.format.prefixes), plan.prefix)
        gap, early = Signal(signed(len(order.skip) + 2)), Signal.like(symbol.early)
        cut, trained, is_opening, measured = Signal(), Signal(), Signal(), Signal(SLIP_DELAY)
        is_end, is_data = symbol.kind == Kind.END, symbol.kind == Kind.DATA
        is_decided = symbol.modulation.any() & c.decisions_train
        may_follow = is_data | (symbol.kind == Kind.SKIP) if c.skips_train else is_data
        # The second stream's training is a replay of the samples that the first has taken.
        is_paired = (symbol.kind == Kind.TRAIN) & c.pairs
        has_second = is_paired & (symbol.spatial == Spatial.PAIR_FIRST)
        is_second = is_paired & (symbol.spatial == Spatial.PAIR_SECOND)
        prefix = Signal(range(c.format.guards[-1] + 1))
        # The image has twice the offset: whole carriers, a turn up to a window, and one within it.
        mirror = register(1 - register(round_shift(cutter.cfo, CFO_POINT - 1)))
        within = register(cutter.cfo[CFO_POINT - TURN_BITS : CFO_POINT - 1].as_signed() + TURN_BIAS)

        with m.If(self.answers.ready):
            m.d.sync += self.answers.valid.eq(0)
        m.d.comb += self.answers.payload.cut.eq(cut)
        with m.FSM():
            with m.State("burst"), m.If(~self.answers.valid):
                m.d.comb += self.bursts.ready.eq(1)
                m.d.sync += [symbol.eq(0), symbol.first.eq(1), symbol.last.eq(burst.last)]
                m.d.sync += symbol.kind.eq(Mux(burst.last, Kind.END, Kind.TRAIN))
                m.d.sync += symbol.grade.eq(Mux(burst.snr_db[-1], 0, burst.snr_db[GRADE_SHIFT:]))
                m.d.sync += [cutter.cfo.eq(burst.cfo), early.eq(training.early), is_opening.eq(1)]
                if c.format.trains_jointly:
                    m.d.sync += symbol.spatial.eq(Mux(burst.last, 0, Spatial.PAIR_FIRST))
                with m.If(self.bursts.valid):
                    m.next = "slip"
            with m.State("slip"):
                m.d.comb += self.slips.ready.eq(measured[-1])
                m.d.sync += symbol.slipped.eq(
                    Mux(symbol.first | is_end | is_second, 0, self.slips.payload.slip)
                )
                with m.If(self.slips.valid | ~measured[-1]):
                    m.d.sync += [measured.eq(Cat(1, measured)), gap.eq(gap - early)]
                    m.next = "prepare"
            with m.State("prepare"):
                m.d.sync += [order.eq(0), order.stop.eq(is_end)]
                m.next = "order"
                with m.If(symbol.last):
                    m.next = "describe"
                with m.Elif(is_second):
                    m.d.sync += [order.replay.eq(1), order.training.eq(symbol.first)]
                    m.d.sync += order.blend.eq(~symbol.first | bool(training.lag))
                    m.d.sync += order.skip.eq(prefix)
                with m.Elif(symbol.first & ~is_end):
                    m.d.sync += [order.training.eq(1), order.keep.eq(bool(training.lag))]
                with m.Elif(~is_end):
                    m.d.sync += [order.skip.eq(gap + symbol.slipped), order.keep.eq(has_second)]
            with m.State("order"):
                m.d.comb += cutter.orders.valid.eq(1)
                with m.If(cutter.orders.ready & order.keep):
                    m.d.sync += [order.keep.eq(0), order.blend.eq(1)]
                    m.d.sync += order.skip.eq(training.lag - training.length)
                    with m.If(has_second & ~symbol.first):
                        m.d.sync += [order.skip.eq(prefix), order.subtract.eq(1)]
                with m.Elif(cutter.orders.ready & order.stop):
                    m.next = "describe"
                with m.Elif(cutter.orders.ready):
                    m.next = "verdict"
            with m.State("verdict"), m.If(cutter.verdicts.valid):
                m.d.comb += cutter.verdicts.ready.eq(1)
                m.d.sync += [cut.eq(verdict.cut), symbol.early.eq(early), symbol.mirror.eq(mirror)]
                with m.If(symbol.first):
                    m.d.sync += trained.eq(~verdict.cut)
                with m.Else():
                    between = Mux(is_opening, c.first_interval, c.format.size)
                    m.d.sync += [symbol.interval.eq(order.skip + between), is_opening.eq(0)]
                    with m.If(~is_second):
                        m.d.sync += self.answers.valid.eq(1)
                with m.If(verdict.cut):
                    m.d.sync += symbol.kind.eq(Kind.SKIP)
                with m.Else():
                    m.d.sync += [
                        symbol.turn.eq(verdict.turn + within),
                        symbol.observes.eq((symbol.kind == Kind.TRAIN) | is_data & c.pilots_train),
                        symbol.follows.eq(may_follow & is_decided & ~symbol.spatial.any()),
                    ]
                m.next = "describe"
            with m.State("describe"):
                m.d.comb += self.symbols.valid.eq(1)
                with m.If(self.symbols.ready):
                    m.d.sync += symbol.number.eq(symbol.number + (~symbol.first & ~cut))
                    with m.If(~has_second):
                        m.d.sync += [symbol[name].eq(0) for name in _OF_A_WINDOW]
                    with m.If(has_second):
                        m.d.sync += symbol.row.eq(symbol.row + 1)
                        m.d.sync += symbol.spatial.eq(Spatial.PAIR_SECOND)
                        m.next = "slip"
                    with m.Elif(is_end):
                        m.next = "burst"
                    with m.Elif(symbol.first & ~cut):
                        m.next = "place"
                    with m.Else():
                        m.next = "plan"
            with m.State("place"), m.If(self.placement.valid):
                m.d.comb += self.placement.ready.eq(1)
                m.d.sync += Cat(*placement).eq(
                    Cat(*list(placement)[1:], self.placement.payload.early)
                )
                with m.If(self.placement.payload.last):
                    m.next = "plan"
            with m.State("plan"), m.If(self.plans.valid & ~self.answers.valid):
                m.d.comb += self.plans.ready.eq(1)
                m.d.sync += [symbol.kind.eq(plan.kind), symbol.first.eq(0)]
                with m.If(plan.kind == Kind.END):
                    m.d.sync += symbol.first.eq(~trained)
                    m.next = "slip"
                with m.Elif(cut):
                    m.d.sync += self.answers.valid.eq(1)
                with m.Else():
                    planned = look_up(c.format.prefixes, plan.prefix)
                    before = Mux(is_opening, training.rest + training.early, early)
                    m.d.sync += [gap.eq(planned + before), prefix.eq(planned)]
                    if c.pairs:
                        opens = (plan.kind == Kind.TRAIN) & (plan.spatial == Spatial.STREAMS)
                        m.d.sync += symbol.spatial.eq(Mux(opens, Spatial.PAIR_FIRST, plan.spatial))
                    m.d.sync += early.eq(placement[guard])
                    m.d.sync += [symbol[name].eq(plan[name]) for name in _PLANNED]
                    m.next = "slip"
        return m
