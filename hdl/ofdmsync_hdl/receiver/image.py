"""The I/Q image: how the errors of decisions follow the mirror carriers, from burst to burst."""

from typing import cast

from amaranth import Signal, Value, signed

from ofdmsync_golden.config.receiver.decisions import (
    IMAGE_BITS,
    IMAGE_CELLS,
    IMAGE_MEMORY,
    IMAGE_POINT,
    IMAGE_PRIOR,
    IMAGE_SIGNIFICANCE,
    MIRROR_BITS,
    NEAR_BITS,
    TURN_BIAS,
    TURN_BITS,
)
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import invert_if, look_up, round_shift
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.normaliser import leading_zeros, significant
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Aligned, Timed, pair, select
from ofdmsync_hdl.receiver.equaliser import Decided, Equalised
from ofdmsync_hdl.receiver.state import State, sampled


class ImageTracker:
    """`opening` pulses before each burst, and `ending` after each recording."""

    def __init__(self, state: State, applied: Pair, opening: Value, ending: Value) -> None:
        self._state, self._applied, m = state, applied, state.m
        self._count = Signal(range(IMAGE_CELLS + 1))
        self._sum = Pair.signals(signed(NEAR_BITS + len(self._count) - 1))
        self._mean = Pair.signals(signed(IMAGE_BITS))
        self._knowledge = Signal(range(IMAGE_MEMORY + 1), init=IMAGE_PRIOR)
        self.has_news = FreeRunning(m).register(self._count.any())
        for pulse, registers in (
            (opening, (self._count, *self._sum)),
            (ending, (self._knowledge, *self._mean, *applied)),
        ):
            with m.If(pulse):
                m.d.sync += [part.eq(cast(Signal, part).init) for part in registers]

    def gather(self, heard: Equalised, decided: Decided, window_turn: Value) -> None:
        """Turn each error by whole quarters to where an image of 1 would put it, and sum them."""
        m, c, cfo = self._state.m, self._state.config, self._state.found.cfo
        register = FreeRunning(m).register
        mirror_shift = register(1 - register(round_shift(cfo, CFO_POINT - 1)))
        rest = cfo[CFO_POINT - TURN_BITS : CFO_POINT - 1].as_signed()
        common = register(window_turn + rest + TURN_BIAS, TURN_BITS)
        level, angle = self._state.heard.read((~heard.carrier + mirror_shift).register())
        turn = (heard.turn[-TURN_BITS:] + common).register()
        turn = (turn + (angle[-MIRROR_BITS:] << (TURN_BITS - MIRROR_BITS))).register()
        odd, half = turn[TURN_BITS - 2], turn[TURN_BITS - 1]
        is_loud = (level >> c.polar.point) >= -1
        is_strong = (heard.level >> (c.polar.point + GUARD_BITS)) >= -1

        error = decided.error.map(invert_if, decided.negative)
        turned = select(odd, pair(~error.q, error.i), error).map(invert_if, half).register()
        term = Aligned(turned.when((is_loud & is_strong).register()))
        with m.If(term.effect() & ~self._count[-1]):
            m.d.sync += self._count.eq(self._count + 1)
            m.d.sync += [a.eq(a + b) for a, b in zip(self._sum, term.values[0], strict=True)]

    def learn(self, flow: Flow) -> None:
        """Weigh this burst's mean error against all earlier ones."""
        plan, count = self._state.config.decisions, flow.steady(self._count)
        assert plan
        octaves = flow.steady(self._state.grade).map(lambda g: look_up(plan.snr_octaves, g))
        gained = (count << octaves.register()).register()
        knowledge = (gained + sampled(flow, self._knowledge)).register()
        shift = (_length(knowledge) - _length(gained))[:5].register()
        kept = select(knowledge >= IMAGE_MEMORY, IMAGE_MEMORY, knowledge).register()
        kept.keep(self._knowledge)

        most = count << (NEAR_BITS - 1)
        residual = pair(*(quotient(flow.steady(part), most, IMAGE_POINT) for part in self._sum))
        before = flow.steady(self._mean)
        surprise = (residual + (flow.steady(self._applied) - before).register()).register()
        step = ((surprise << 1) >> shift).register().round(1).register()
        mean = (step + before).register().saturate(IMAGE_BITS).register()
        mean.keep(self._mean)

        size = mean.map(significant)
        evidence = ((_length(size.i | size.q) << 1) + _length(kept)).register()
        select((evidence >= IMAGE_SIGNIFICANCE).register(), mean, 0).keep(self._applied)


def _length(value: Timed) -> Timed:
    """The bits that an unsigned value needs, two stages later."""
    return (len(value) - value.map(leading_zeros).register()).register()
