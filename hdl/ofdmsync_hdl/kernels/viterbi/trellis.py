"""The add-compare-select units of every state: a step on every clock, and bytes out.

A state holds the last inputs, the newest lowest, so a step's decision is the input that it drops.
"""

import operator
from collections.abc import Callable, Sequence

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_hdl.kernels.viterbi.traceback import Traceback
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import BYTE, forward, moves, new_stream


def step_layout(config: ViterbiConfig) -> data.StructLayout:
    """`forced` marks the first `memory` steps, and `kept` those whose decisions are wanted.

    The path ends in state 0 after the last whole byte of kept steps. There must be one.
    `soft` has two code bits for each of `steps_per_clock` steps, the earliest first. The steps
    of a word share its flags.
    """
    soft = data.ArrayLayout(signed(config.soft_bits), 2 * config.steps_per_clock)
    return data.StructLayout({"soft": soft, "forced": 1, "kept": 1, "last": 1})


class Trellis(Elaboratable):
    """Decodes `steps`. It takes the next codeword once the final byte of this one has been read."""

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        # Input
        self.steps = new_stream(step_layout(config))
        # Output
        self.decoded = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m, step = Module(), self.steps.payload
        pipe = FreeRunning(m)
        taken = moves(self.steps)
        live, store, ending = Signal(), Signal(2), Signal(2)
        m.d.sync += [
            live.eq(taken),
            store.eq(Cat(taken & step.kept, store)),
            ending.eq(Cat(taken & step.last, ending)),
        ]
        # Only the zeros of a branch cost, so a quarter of the branches need no adder.
        pairs = [list(step.soft)[at : at + 2] for at in range(0, len(step.soft), 2)]
        costs = [self._copies(m, first + second, second, first) for first, second in pairs]
        idle, forced = pipe.register(~taken), pipe.register(step.forced)
        decisions = self._add_compare_select(m, costs, live, idle, forced)

        m.submodules.trace = trace = Traceback(self._config)
        m.d.comb += [trace.rows.eq(decisions), trace.store.eq(store[1]), trace.end.eq(ending[1])]
        forward(m, trace.decoded, self.decoded)

        closed = Signal()
        m.d.sync += [
            closed.eq((closed | taken & step.last) & ~trace.finished),
            self.steps.ready.eq(trace.room & ~closed & ~(taken & step.last)),
        ]
        return m

    def _copies(self, m: Module, *costs: Value) -> list[list[Signal]]:
        """The costs a clock later, once for each group of states, which shortens their wires.

        Each copy has another enable that holds for every step, or synthesis would merge them.
        """
        enables = (Const(1), self.steps.valid, self.steps.ready, moves(self.steps))
        copies, pipe = [], FreeRunning(m)
        for enable in enables[: len(enables) // self._config.chained]:
            with m.If(enable):
                copies.append([pipe.register(cost, self._config.metric_bits) for cost in costs])
        return copies

    def _add_compare_select(
        self, m: Module, steps: list[list[list[Signal]]], live: Value, idle: Value, forced: Value
    ) -> Signal:
        """Metrics wrap, and need no reset: after the forced steps all stem from that of state 0."""
        c, states = self._config, range(1 << self._config.code.memory)
        metrics = [Signal(c.metric_bits, name=f"metric_{n}", reset_less=True) for n in states]
        decisions = Signal(len(states) * len(steps), reset_less=True)

        # A branch is the old state with the new input below it.
        codes = ([1, 2] @ c.code.outputs).tolist()
        best: list[Value] = list(metrics)
        rows = []
        for costs in steps:
            paths = [best[branch >> 1] for branch in range(len(codes))]
            costly = [branch for branch, code in enumerate(codes) if code < len(costs[0])]
            terms = [
                (paths[n], costs[n % len(states) * len(costs) // len(states)][codes[n]])
                for n in costly
            ]
            sums = _chained(operator.add, terms, (idle, idle), c.chained)
            for branch, total in zip(costly, sums, strict=True):
                paths[branch] = total

            rivals = list(zip(paths[len(states) :], paths, strict=False))
            leads = _chained(operator.sub, rivals, (live, idle), c.chained)
            picks = [lead[-1] & ~forced for lead in leads]
            best = [Signal(c.metric_bits, name=f"best_{n}") for n in states]
            for metric, pick, (one, zero) in zip(best, picks, rivals, strict=True):
                m.d.comb += metric.eq(Mux(pick, one, zero))
            rows.append(Cat(picks))
        with m.If(live):
            m.d.sync += [metric.eq(new) for metric, new in zip(metrics, best, strict=True)]
        m.d.sync += decisions.eq(Cat(rows))
        return decisions


def _chained(
    operation: Callable[[Value, Value], Value],
    pairs: Sequence[tuple[Value, Value]],
    stops: tuple[Value, Value],
    count: int,
) -> list[Value]:
    """Sums or differences as wide as their operands, with `count` of them in each carry chain.

    The two ends of a chain cost four LUTs on an ECP5. `stops` lie between the operands and must
    stop the carry. They are signals, because synthesis cuts a chain at constants.
    """
    bits, results = len(pairs[0][0]), []
    for first in range(0, len(pairs), count):
        sides = zip(zip(*pairs[first : first + count], strict=True), stops, strict=True)
        left, right = (Cat(Cat(each, stop) for each in side)[:-1] for side, stop in sides)
        whole = operation(left, right)
        results += [whole[at : at + bits] for at in range(0, len(left), bits + 1)]
    return results
