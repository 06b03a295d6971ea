"""The add-compare-select units of every state: one or two steps on every clock, and bytes out.

A state holds the last inputs, the newest lowest, so a step's decision is the input that it drops.
"""

import operator

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_hdl.kernels.viterbi.carry_chains import chained
from ofdmsync_hdl.kernels.viterbi.traceback import Traceback
from ofdmsync_hdl.kernels.viterbi.two_steps import TwoSteps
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
        taken, is_single = moves(self.steps), self._config.steps_per_clock == 1
        decisions = self._one_step(m) if is_single else self._two_steps(m)
        store, ending = (Signal(2 if is_single else TwoSteps.latency) for _ in range(2))
        m.d.sync += [
            store.eq(Cat(taken & step.kept, store)),
            ending.eq(Cat(taken & step.last, ending)),
        ]

        m.submodules.trace = trace = Traceback(self._config)
        m.d.comb += [trace.rows.eq(decisions), trace.store.eq(store[-1]), trace.end.eq(ending[-1])]
        forward(m, trace.decoded, self.decoded)

        closed = Signal()
        m.d.sync += [
            closed.eq((closed | taken & step.last) & ~trace.finished),
            self.steps.ready.eq(trace.room & ~closed & ~(taken & step.last)),
        ]
        return m

    def _two_steps(self, m: Module) -> Value:
        m.submodules.two_steps = units = TwoSteps(self._config)
        m.d.comb += [
            units.soft.eq(self.steps.payload.soft),
            units.forced.eq(self.steps.payload.forced),
            units.valid.eq(self.steps.valid),
            units.ready.eq(self.steps.ready),
        ]
        return units.decisions

    def _one_step(self, m: Module) -> Value:
        """The decisions of a step, two clocks after it is taken."""
        step, taken, pipe = self.steps.payload, moves(self.steps), FreeRunning(m)
        live = Signal()
        m.d.sync += live.eq(taken)
        # Only the zeros of a branch cost, so a quarter of the branches need no adder.
        first, second = step.soft
        costs = self._copies(m, first + second, second, first)
        idle, forced = pipe.register(~taken), pipe.register(step.forced)
        return self._add_compare_select(m, costs, live, idle, forced)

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
        self, m: Module, costs: list[list[Signal]], live: Value, idle: Value, forced: Value
    ) -> Signal:
        """Metrics wrap, and need no reset: after the forced steps all stem from that of state 0."""
        c, states = self._config, range(1 << self._config.code.memory)
        metrics = [Signal(c.metric_bits, name=f"metric_{n}", reset_less=True) for n in states]
        decisions = Signal(len(states), reset_less=True)

        # A branch is the old state with the new input below it.
        codes = ([1, 2] @ c.code.outputs).tolist()
        paths: list[Value] = [metrics[branch >> 1] for branch in range(len(codes))]
        costly = [branch for branch, code in enumerate(codes) if code < len(costs[0])]
        terms = [
            (paths[n], costs[n % len(states) * len(costs) // len(states)][codes[n]]) for n in costly
        ]
        sums = chained(operator.add, terms, (idle, idle), c.chained)
        for branch, total in zip(costly, sums, strict=True):
            paths[branch] = total

        rivals = list(zip(paths[len(states) :], paths, strict=False))
        leads = chained(operator.sub, rivals, (live, idle), c.chained)
        picks = [lead[-1] & ~forced for lead in leads]
        with m.If(live):
            for metric, pick, (one, zero) in zip(metrics, picks, rivals, strict=True):
                m.d.sync += metric.eq(Mux(pick, one, zero))
        m.d.sync += decisions.eq(Cat(picks))
        return decisions
