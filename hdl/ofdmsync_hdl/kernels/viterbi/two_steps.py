"""Two trellis steps in one clock, with the decisions that single steps would give.

Two plain steps in a row add, compare and select twice. Here the second step's addition moves ahead
of the first step's selection, which leaves add, compare, select, compare, select.

In the second step, the states `low` and `high` lead to two new ones, by branches that cost a and b:

    min(low + a, high + b) = min(low, high + (b - a)) + a
    min(low + b, high + a) = min(low, high - (b - a)) + b

So `low` is needed as it is, and `high` with the `gap` b - a added and subtracted. The final term
changes no decision of this step, so the new metric owes it, and the next word's first step pays.
"""

import operator
from collections import Counter
from collections.abc import Sequence
from itertools import product

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib.data import ArrayLayout

from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_hdl.kernels.viterbi.carry_chains import chained
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag

Rivals = tuple[Value, Value]
"""The metrics of the two paths into a state: that which drops a 0, and that which drops a 1."""

_COST_STAGES = 4
_CHAINED = 4
"""Sums of costs in one carry chain. They have time to spare, which the metrics do not."""


class TwoSteps(Elaboratable):
    """The add-compare-select units. They take a word when `valid` and `ready`, and never stall.

    A branch is the old state with the new input below it, and its code is its two bits as a number.
    Metrics wrap, and need no reset: after the forced steps all stem from that of state 0.
    """

    latency = _COST_STAGES + 1
    """Clocks from a word to its `decisions`."""

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        self._states = 1 << config.code.memory
        self._codes: list[int] = ([1, 2] @ config.code.outputs).tolist()
        # Inputs
        self.soft = Signal(ArrayLayout(signed(config.soft_bits), 4))
        self.forced = Signal()
        self.valid = Signal()
        self.ready = Signal()
        # Output
        self.decisions = Signal(2 * self._states, reset_less=True)
        """A row for the first step, and then one for the second."""

    def elaborate(self, platform: object) -> Module:
        m, c, states = Module(), self._config, self._states
        half = states // 2
        metrics = [
            Signal(c.metric_bits, name=f"metric_{n}", reset_less=True) for n in range(states)
        ]
        entry_costs, turns = self._costs(m)
        # A flag for each step: with one for both, synthesis merges the two selections into
        # look-up tables of four times the size. No `high` needs one, since a forced step drops it.
        pipe = FreeRunning(m)
        soon_forced = pipe.delay(self.forced, _COST_STAGES - 1)
        first_free, second_forced = pipe.register(~soon_forced), pipe.register(soon_forced)

        def select(pick: Value, rivals: Rivals, forced: Value | int = 0) -> Value:
            """`forced` goes into each bit's LUT, since a LUT after `pick` would take 1 ns."""
            survivor = Signal(c.metric_bits)
            m.d.comb += survivor.eq(Mux(forced, rivals[0], Mux(pick, rivals[1], rivals[0])))
            return survivor

        def add(metric: Value, cost: Value) -> Value:
            path = Signal(c.metric_bits)
            m.d.comb += path.eq(metric + cost)
            return path

        paths = [add(metrics[branch >> 1], cost) for branch, cost in enumerate(entry_costs)]
        entering = list(zip(paths[:states], paths[states:], strict=True))
        first_picks = list(map(_pick, entering))

        leaving: list[Rivals] = []
        for n, turn in enumerate(turns):
            pick, (zero, one) = first_picks[half + n], entering[half + n]
            highs = select(pick, (zero, one)), select(pick, (add(zero, turn), add(one, turn)))
            low = select(first_picks[n], entering[n], ~first_free)
            leaving += [(low, highs[code & 1]) for code in self._codes[2 * n : 2 * n + 2]]
        second_picks = list(map(_pick, leaving))

        survivors = [
            select(*each, second_forced) for each in zip(second_picks, leaving, strict=True)
        ]
        with m.If(delayed_flag(m, self.valid & self.ready, _COST_STAGES)):
            m.d.sync += Cat(metrics).eq(Cat(survivors))
        m.d.sync += self.decisions.eq(Mux(second_forced, 0, Cat(first_picks, second_picks)))
        return m

    def _costs(self, m: Module) -> tuple[list[Signal], list[Signal]]:
        """What each branch of the first step adds, and what turns the sign of each `high`'s gap.

        A branch adds what its old state owes, its own cost and, if it leads to a `high`, the gap.
        """
        pipe, codes, half = FreeRunning(m), self._codes, self._states // 2
        taken, shape = self.valid & self.ready, signed(self._config.metric_bits)

        def costs_by_code(first: Value, second: Value) -> list[Value]:
            """Only the zeros of a code cost."""
            return [pipe.register(cost) for cost in (first + second, second, first, Const(0))]

        soft = list(self.soft)
        early, late = costs_by_code(*soft[:2]), costs_by_code(*soft[2:])
        with m.If(delayed_flag(m, taken)):
            owed = [pipe.register(cost) for cost in late]
        paid = {
            (old, new): pipe.register(owed[old] + early[new], shape)
            for old, new in product(range(4), repeat=2)
        }
        # The two codes out of a `low` are complements. The even one takes the gap as it is.
        gaps = {code: pipe.register(late[3 - code] - late[code], shape) for code in (0, 2)}
        evens = [code ^ 3 * (code & 1) for code in codes[: 2 * half : 2]]

        idle, keys = pipe.delay(~taken, 2), list(product(paid, gaps))
        sums = chained(operator.add, [(paid[x], gaps[y]) for x, y in keys], (idle, idle), _CHAINED)
        totals: dict[object, Signal] = {(key, None): pipe.register(paid[key]) for key in paid}
        totals |= {key: pipe.register(total) for key, total in zip(keys, sums, strict=True)}
        turns = {code: pipe.register(-gap).shift_left(1) for code, gap in gaps.items()}

        targets = ([None] * half + [*evens]) * 2
        entry_costs = [totals[(codes[n >> 1], codes[n]), gap] for n, gap in enumerate(targets)]
        names = ["zero_cost"] * self._states + ["one_cost"] * self._states
        return (
            self._copies(m, entry_costs, names),
            self._copies(m, [turns[code] for code in evens], ["turn"] * half),
        )

    def _copies(self, m: Module, costs: Sequence[Value], names: Sequence[str]) -> list[Signal]:
        """The costs a clock later. A repeated one gets up to four registers, near their adders.

        Each copy has another enable that holds for every word, or synthesis would merge them.
        """
        pipe, flags = FreeRunning(m), (self.valid, self.ready, self.valid & self.ready)
        enables = [Const(1), *(pipe.delay(flag, _COST_STAGES - 1) for flag in flags)]
        uses, used, copies = Counter(map(id, costs)), Counter[int](), []
        for cost, name in zip(costs, names, strict=True):
            with m.If(enables[len(enables) * used[id(cost)] // uses[id(cost)]]):
                copies.append(pipe.register(cost, self._config.metric_bits, name))
            used[id(cost)] += 1
        return copies


def _pick(rivals: Rivals) -> Value:
    """Whether the second is less. A tie drops a 0."""
    zero, one = rivals
    return (one - zero)[len(zero) - 1]
