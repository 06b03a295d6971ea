"""The frame controller's side of the lockstep with the framer: one plan, then its answer."""

from amaranth import Elaboratable, Module, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.receiver.frame import Kind, Spatial
from ofdmsync_golden.config.wifi.decoder import DecoderConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.streams import moves, new_stream, new_view
from ofdmsync_hdl.wifi.pilots import PilotRows


class Requests(Elaboratable):
    """Sends `wish` as a plan when it is `asked`, with the row that is due.

    | Signal | Says |
    |---|---|
    | `clear` | A burst begins |
    | `pattern`, `is_vht` | What a training is of, and so the pilots after it |
    | `entered`, `judged` | A symbol's last carrier went into the demapper; came out of `Marks` |
    | `announced` | A symbol's carriers will come |
    | `expecting` | Some of them have not entered yet. The second symbol's wait for `resume` |
    | `has_judged` | The burst's first symbol has been judged |
    | `answered` | The next wish may be asked, unless the burst is `cut` |
    | `settled` | So it is, and every symbol has been judged |
    | `retrained` | A training's symbols have all come |
    """

    def __init__(self, config: DecoderConfig) -> None:
        self._config, plan = config, layout(config.port("plans"))
        wish = data.StructLayout({key: x.shape for key, x in plan if key not in ("row", "last")})
        # Inputs
        self.wish = new_view(wish)
        self.answer = new_stream(layout(config.port("answers")))
        self.asked = Signal()
        self.clear = Signal()
        self.entered = Signal()
        self.judged = Signal()
        self.resume = Signal()
        self.pattern = Signal(range(len(config.rows.trainings)))
        self.is_vht = Signal()
        # Outputs
        self.plan = new_stream(plan)
        self.announced = Signal()
        self.expecting = Signal()
        self.has_judged = Signal()
        self.answered = Signal()
        self.settled = Signal()
        self.cut = Signal()
        self.retrained = Signal()

    def elaborate(self, platform: object) -> Module:
        m, plan, wish = Module(), self.plan.payload, self.wish
        m.submodules.pilots = pilots = PilotRows(self._config.rows)
        # The symbols of a pair come out together, so twice as many may be on their way.
        count_bits = 2 + self._config.formats.stbc
        waiting, owed, unjudged = Signal(), Signal(count_bits), Signal(count_bits)

        with m.If(~self.plan.valid & ~waiting):
            m.d.sync += [plan[name].eq(wish[name]) for name in wish.shape().members]
            m.d.sync += [plan.row.eq(0), plan.last.eq(wish.kind == Kind.END)]
            with m.If(wish.kind == Kind.DATA):
                m.d.sync += plan.row.eq(pilots.row)
            with m.If(wish.kind == Kind.TRAIN):
                m.d.sync += plan.row.eq(look_up(self._config.rows.trainings, self.pattern))
            if self._config.formats.vht:
                with m.If((wish.kind == Kind.SKIP) & wish.modulation.any()):
                    m.d.sync += plan.row.eq(self._config.rows.signal_b_row)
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
                m.d.sync += pilots.pattern.eq(self.pattern)
                m.d.comb += pilots.advance.eq(self.is_vht)  # for VHT-SIG-B

        taken, is_first, paused = self._announce(m), Signal(), Signal()
        m.d.comb += self.answer.ready.eq(waiting & ~unjudged[-1])
        m.d.comb += self.expecting.eq(owed.any() & ~paused)
        with m.If(self.entered | self.resume):
            m.d.sync += [paused.eq(is_first), is_first.eq(0)]
        with m.If(self.judged):
            m.d.sync += self.has_judged.eq(1)
        m.d.sync += [
            owed.eq(owed + self.announced - self.entered),
            unjudged.eq(unjudged + self.announced - self.judged),
            settled.eq(self.answered & ~unjudged.any()),
        ]
        with m.If(moves(self.answer)):
            m.d.sync += [waiting.eq(0), self.cut.eq(self.answer.payload.cut)]
        with m.If(taken):
            m.d.sync += answered.eq(1)
            with m.If((plan.kind == Kind.TRAIN) & ~self.cut):
                m.d.sync += self.retrained.eq(1)
        with m.If(self.clear):
            m.d.comb += pilots.clear.eq(1)
            m.d.sync += [pilots.pattern.eq(0), self.cut.eq(0), self.retrained.eq(0)]
            m.d.sync += [is_first.eq(1), paused.eq(0), self.has_judged.eq(0)]
        return m

    def _announce(self, m: Module) -> Value:
        """Drives `announced` from an answer. The result pulses with the last of its symbols."""
        plan, taken = self.plan.payload, Signal()
        whole = moves(self.answer) & ~self.answer.payload.cut & (plan.kind == Kind.DATA)
        if not self._config.formats.stbc:
            m.d.sync += [taken.eq(moves(self.answer)), self.announced.eq(whole)]
            return taken
        pair, again = whole & (plan.spatial == Spatial.PAIR_SECOND), Signal()
        m.d.sync += [
            again.eq(pair),
            taken.eq(moves(self.answer) & ~pair | again),
            self.announced.eq(whole & (plan.spatial != Spatial.PAIR_FIRST) | again),
        ]
        return taken
