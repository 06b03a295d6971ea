"""The frame controller's side of the lockstep with the framer: one plan, then its answer."""

from amaranth import Elaboratable, Module, Signal
from amaranth.lib import data

from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.config.wifi.decoder import HT_TRAINING_ROW, DecoderConfig
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.streams import moves, new_stream, new_view
from ofdmsync_hdl.wifi.pilots import PilotRows


class Requests(Elaboratable):
    """Sends `wish` as a plan when it is `asked`, with the row that is due.

    | Signal | Says |
    |---|---|
    | `clear` | A burst begins |
    | `entered`, `judged` | A symbol's last carrier went into the demapper; came out of `Marks` |
    | `announced` | A symbol's carriers will come |
    | `expecting` | Some of them have not entered yet. The second symbol's wait for `resume` |
    | `has_judged` | The burst's first symbol has been judged |
    | `answered` | The next wish may be asked, unless the burst is `cut` |
    | `settled` | So it is, and every symbol has been judged |
    """

    def __init__(self, config: DecoderConfig) -> None:
        plan = layout(config.port("plans"))
        wish = data.StructLayout({key: x.shape for key, x in plan if key not in ("row", "last")})
        # Inputs
        self.wish = new_view(wish)
        self.answer = new_stream(layout(config.port("answers")))
        self.asked = Signal()
        self.clear = Signal()
        self.entered = Signal()
        self.judged = Signal()
        self.resume = Signal()
        # Outputs
        self.plan = new_stream(plan)
        self.announced = Signal()
        self.expecting = Signal()
        self.has_judged = Signal()
        self.answered = Signal()
        self.settled = Signal()
        self.cut = Signal()

    def elaborate(self, platform: object) -> Module:
        m, plan, wish = Module(), self.plan.payload, self.wish
        m.submodules.pilots = pilots = PilotRows()
        waiting, owed, unjudged = Signal(), Signal(2), Signal(2)

        with m.If(~self.plan.valid & ~waiting):
            m.d.sync += [plan[name].eq(wish[name]) for name in wish.shape().members]
            m.d.sync += [plan.row.eq(0), plan.last.eq(wish.kind == Kind.END)]
            with m.If(wish.kind == Kind.DATA):
                m.d.sync += plan.row.eq(pilots.row)
            with m.If(wish.kind == Kind.TRAIN):
                m.d.sync += plan.row.eq(HT_TRAINING_ROW)
        answered, settled = Signal(), Signal()
        m.d.comb += [
            self.answered.eq(answered & ~self.asked),
            self.settled.eq(settled & ~self.asked),
        ]
        with m.If(self.asked):
            m.d.sync += [self.plan.valid.eq(1), answered.eq(0)]
        with m.If(moves(self.plan)):
            m.d.sync += [self.plan.valid.eq(0), waiting.eq(~plan.last), answered.eq(plan.last)]
            with m.If(plan.kind == Kind.DATA):
                m.d.comb += pilots.advance.eq(1)
            with m.If(plan.kind == Kind.TRAIN):
                m.d.sync += pilots.ht.eq(1)

        taken, is_first, paused = Signal(), Signal(), Signal()
        m.d.comb += self.answer.ready.eq(waiting & ~unjudged[1])
        m.d.comb += self.expecting.eq(owed.any() & ~paused)
        with m.If(self.entered | self.resume):
            m.d.sync += [paused.eq(is_first), is_first.eq(0)]
        with m.If(self.judged):
            m.d.sync += self.has_judged.eq(1)
        m.d.sync += [
            taken.eq(moves(self.answer)),
            self.announced.eq(
                moves(self.answer) & ~self.answer.payload.cut & (plan.kind == Kind.DATA)
            ),
            owed.eq(owed + self.announced - self.entered),
            unjudged.eq(unjudged + self.announced - self.judged),
            settled.eq(self.answered & ~unjudged.any()),
        ]
        with m.If(moves(self.answer)):
            m.d.sync += [waiting.eq(0), self.cut.eq(self.answer.payload.cut)]
        with m.If(taken):
            m.d.sync += answered.eq(1)
        with m.If(self.clear):
            m.d.comb += pilots.clear.eq(1)
            m.d.sync += [pilots.ht.eq(0), self.cut.eq(0)]
            m.d.sync += [is_first.eq(1), paused.eq(0), self.has_judged.eq(0)]
        return m
