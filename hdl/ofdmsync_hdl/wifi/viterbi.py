"""A Viterbi decoder that takes a step on every clock and gives bytes.

A state holds the last six inputs, the newest lowest, so the decision of a step is the input of six
steps before.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoding import Decoding
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import forward, moves, new_stream
from ofdmsync_hdl.wifi.demapper import soft_layout
from ofdmsync_hdl.wifi.traceback import BYTE, STATES, Traceback

_CHAINED_STATES = 4


def step_layout(config: Decoding) -> data.StructLayout:
    """`forced` marks the first six steps, and `kept` those whose decisions are wanted.

    The path ends in state 0 after the last whole byte of kept steps. There must be one.
    """
    pair = data.ArrayLayout(soft_layout(config), len(phy.GENERATORS))
    return data.StructLayout({"soft": pair, "forced": 1, "kept": 1, "last": 1})


class Viterbi(Elaboratable):
    """Takes the next codeword once the final byte of this one has been read."""

    def __init__(self, config: Decoding) -> None:
        self._config = config
        # Input
        self.steps = new_stream(step_layout(config))
        # Output
        self.decoded = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m, step = Module(), self.steps.payload
        pipe = FreeRunning(m)
        taken = moves(self.steps)
        live, store, ending = (Signal(3, name=name) for name in ("live", "store", "ending"))
        m.d.sync += [
            live.eq(Cat(taken, live)),
            store.eq(Cat(taken & step.kept, store)),
            ending.eq(Cat(taken & step.last, ending)),
        ]
        costs, idle = _costs(pipe, step.soft), pipe.register(~live[0])
        decisions = self._add_compare_select(m, costs, live[1], idle, pipe.delay(step.forced, 2))

        m.submodules.trace = trace = Traceback(self._config)
        m.d.comb += [trace.row.eq(decisions), trace.store.eq(store[2]), trace.end.eq(ending[2])]
        forward(m, trace.decoded, self.decoded)

        closed = Signal()
        m.d.sync += [
            closed.eq((closed | taken & step.last) & ~trace.finished),
            self.steps.ready.eq(trace.room & ~closed & ~(taken & step.last)),
        ]
        return m

    def _add_compare_select(
        self, m: Module, costs: list[Signal], enable: Value, idle: Value, forced: Value
    ) -> Signal:
        """Metrics wrap, and need no reset: after six forced steps all stem from that of state 0."""
        bits = self._config.metric_bits
        metrics = [Signal(bits, name=f"metric_{n}", reset_less=True) for n in range(STATES)]
        decisions = Signal(STATES, reset_less=True)

        def terms(register: int) -> tuple[Value, Value]:
            return metrics[register >> 1], costs[_code(register)]

        picks = []
        for first in range(0, STATES, _CHAINED_STATES):
            states = range(first, first + _CHAINED_STATES)
            zeros, ones = (
                _chained(operator.add, [terms(state + oldest) for state in states], (idle, idle))
                for oldest in (0, STATES)
            )
            leads = _chained(operator.sub, zip(ones, zeros, strict=True), (enable, idle))
            for state, zero, one, lead in zip(states, zeros, ones, leads, strict=True):
                picks.append(lead[-1] & ~forced)
                with m.If(enable):
                    m.d.sync += metrics[state].eq(Mux(picks[-1], one, zero))
        m.d.sync += decisions.eq(Cat(picks))
        return decisions


def _chained(
    operation: Callable[[Value, Value], Value],
    pairs: Iterable[tuple[Value, Value]],
    stops: tuple[Value, Value],
) -> list[Value]:
    """Several sums or differences, as wide as their left operands, from one carry chain.

    The two ends of a chain cost four LUTs on an ECP5. `stops` lie between the operands and must
    stop the carry. They are signals, because synthesis cuts a chain at constants.
    """
    lefts, rights = zip(*pairs, strict=True)
    bits = len(lefts[0])
    left, right = (
        Cat(Cat(each, Const(0, bits - len(each)), stop) for each in operands)
        for operands, stop in zip((lefts, rights), stops, strict=True)
    )
    whole = operation(left, right)
    return [whole[n * (bits + 1) :][:bits] for n in range(len(lefts))]


def _code(register: int) -> int:
    """The two code bits for seven inputs, of which the newest is the lowest."""
    newest_first = int(f"{register:07b}"[::-1], 2)
    return sum((newest_first & taps).bit_count() % 2 << n for n, taps in enumerate(phy.GENERATORS))


def _costs(pipe: FreeRunning, soft: Any) -> list[Signal]:
    """For each pair of code bits, the levels that speak against it; two stages later."""
    against = [
        [pipe.register(Mux(each.negative == bit, each.level, 0)) for bit in (0, 1)] for each in soft
    ]
    return [pipe.register(against[0][code & 1] + against[1][code >> 1]) for code in range(4)]
