"""The Thomas algorithm on a `Ladder`, which gives the formulas, as three of a core's steps."""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, RECIPROCAL_STAGES
from ofdmsync_golden.config.parts.tridiagonal import FACTOR_PACE, SOLVE_PACE, Ladder
from ofdmsync_hdl.arithmetic import overflows, round_shift, saturate
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.division import reciprocal
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.multiplexer import any_of, one_of
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.normaliser import leading_zeros, top_bits
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.shared import Inputs, Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Stages
from ofdmsync_hdl.parts.timed import Aligned, Timed, combine, select, staged


class Recurrence(Elaboratable):
    """y ← x + feedback·y, saturated, every two clocks. The feedback is 0 when a step starts."""

    def __init__(self, bits: int, feedback_point: int) -> None:
        self._point = feedback_point
        self._terms = Inputs(Signal(signed(bits + 2)))
        self._feedbacks = Inputs(Signal(signed(bits)))
        self._starts: list[Value] = []
        self.state, self._saturated = Signal(signed(bits)), Signal()

    def add(self, term: Timed) -> tuple[Timed, Timed]:
        """The new y and whether it saturated, two stages later."""
        assert len(term) <= len(self.state) + 2, "an operand is too wide for the solver"
        aligned = Aligned(term)
        self._terms.offer(aligned)
        self._starts.append(aligned.flow.step.start)
        return aligned.result((self.state, self._saturated), 2)

    def set_feedback(self, factor: Timed) -> None:
        """For the next term: a stage or more after this word's, and as long before the next's."""
        self._feedbacks.offer(Aligned(factor))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._terms.connect(m)
        self._feedbacks.connect(m)
        pipe, adding = FreeRunning(m), Signal()
        feedback = Signal.like(self.state, reset_less=False)
        with m.If(any_of(self._starts)):
            m.d.sync += feedback.eq(0)
        with m.Elif(self._feedbacks.valid):
            m.d.sync += feedback.eq(self._feedbacks.signals[0])
        product = pipe.register(feedback * self.state)
        term = pipe.register(self._terms.signals[0])
        # The half below the term rounds the product in the same adder.
        total = (Cat(1, term).as_signed() + product.shift_right(self._point - 1)).shift_right(1)
        m.d.sync += adding.eq(self._terms.valid)
        with m.If(adding):
            m.d.sync += self.state.eq(saturate(total, len(feedback)))
            m.d.sync += self._saturated.eq(overflows(total, len(feedback)))
        return m


class TridiagonalSolver(Elaboratable):
    """Factors a `Ladder` in one step, then solves it any number of times, on two multipliers.

    Each pass is a step of `order` words: `factor` at `FACTOR_PACE`, the others at `SOLVE_PACE`.
    Operands are codes in the ladder's formats, and may be two bits wider. `singular` and
    `overflowed` tell of the latest run of each step.
    """

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, bits = ladder, ladder.bits
        self._drop = max(ladder.feedback_drop, ladder.solution_drop)
        spread = abs(ladder.feedback_drop - ladder.solution_drop)
        zeros = Signal(range(ladder.pivot_bits + 1))
        self._recurrence = Recurrence(bits, ladder.feedback_point)
        self._shifter = Shared(self._shift, Signal(signed(bits + spread)), zeros, stages=3)
        self._feedbacks = FrameBuffer(ladder.order, signed(bits))
        self._inverses = FrameBuffer(ladder.order, bits - 1 + len(zeros))
        self._scaled = FrameBuffer(ladder.order, signed(bits))
        self._operands: list[tuple[Value, Value, Value]] = []
        self._product = Signal(signed(2 * bits))
        self._faults: list[Value] = []
        self.singular, self.overflowed = Signal(), Signal()
        self.state = self._recurrence.state
        """J, f or z of the latest row."""

    def factor(self, weight: Timed, coupling: Any, flipped: Any = 0) -> None:
        """Row `flow.index`. The final coupling is ignored; a `flipped` one is +c in the matrix."""
        flow, bits = weight.flow, self._ladder.bits
        flow.require_pace(FACTOR_PACE)
        coupling = select(flow.last, Const(0, bits), coupling)[: bits - 1].register()
        weight = weight.register(max(coupling.stage - 2 - weight.stage, 0))
        excess, saturated = self._recurrence.add(weight)
        pivot = (excess + (coupling << self._ladder.coupling_shift)).register()
        flow.m.d.comb += self.singular.eq(ever((pivot - 1)[-1]))
        zeros, inverse = self._invert(pivot[: self._ladder.pivot_bits])
        feedback, too_large = self._divide(coupling, self._ladder.feedback_drop, zeros, inverse)
        self._recurrence.set_feedback(feedback)
        feedback = feedback.register()
        self._feedbacks.write(flow.index, select(flipped, -feedback, feedback))
        self._inverses.write(flow.index, combine(Cat, inverse, zeros))
        self._faults += [ever(saturated), ever(too_large)]

    def forward(self, right: Timed) -> None:
        """Row `flow.index` of the right-hand side."""
        flow, bits = right.flow, self._ladder.bits
        flow.require_pace(SOLVE_PACE)
        right = right.register(max(self._feedbacks.stages - 1 - right.stage, 0))
        eliminated, saturated = self._recurrence.add(right)
        self._recurrence.set_feedback(self._feedbacks.read(flow.index, along=right.register()))
        stored = self._inverses.read(flow.index, along=eliminated)
        inverse, zeros = stored[: bits - 1], stored[bits - 1 :]
        scaled, too_large = self._divide(eliminated, self._ladder.solution_drop, zeros, inverse)
        self._scaled.write(flow.index, scaled.register())
        self._faults += [ever(saturated), ever(too_large)]

    def backward(self, flow: Flow) -> tuple[Timed, Timed]:
        """The row, from the final one down, and the solution there."""
        flow.require_pace(SOLVE_PACE)
        row = (self._ladder.order - 1 - flow.index)[: len(flow.index)]
        scaled = self._scaled.read(row)
        solution, saturated = self._recurrence.add(scaled)
        self._recurrence.set_feedback(self._feedbacks.read((row - 1).register()))
        self._faults.append(ever(saturated))
        return row, solution

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.recurrence, m.submodules.shifter = self._recurrence, self._shifter
        m.submodules += [self._feedbacks, self._inverses, self._scaled]
        a, b = (Signal(signed(self._ladder.bits)) for _ in range(2))
        m.d.comb += [
            a.eq(one_of([(valid, x) for valid, x, _ in self._operands])),
            b.eq(one_of([(valid, y) for valid, _, y in self._operands])),
            self._product.eq(multiply(FreeRunning(m), a, b)),
            self.overflowed.eq(any_of(self._faults)),
        ]
        return m

    def _invert(self, pivot: Timed) -> tuple[Timed, Timed]:
        """A pivot's leading zeros, and the reciprocal of its mantissa."""
        flow, zeros = pivot.flow, pivot.map(leading_zeros).register()
        mantissa = pivot.map(top_bits, zeros, self._ladder.bits)

        def shared_product(pipe: Stages, a: Value, b: Value) -> Value:
            self._operands.append((flow.valid(mantissa.stage + 2), a, b))
            return self._product

        return zeros, staged(
            RECIPROCAL_STAGES, lambda pipe, x: reciprocal(flow.m, pipe, x, shared_product), mantissa
        )

    def _divide(self, value: Timed, drop: int, zeros: Timed, inverse: Timed) -> tuple[Timed, Timed]:
        """`value` over a pivot, not yet registered, and whether that saturated."""
        bits = self._ladder.bits
        shifted, clipped = self._shifter(value << (self._drop - drop), zeros)
        factors = Aligned(shifted, inverse)
        self._operands.append((factors.effect(), factors.values[0], factors.values[1]))
        quotient = factors.result(self._product, MULTIPLY_STAGES).round(bits - 2).wrap(bits + 2)
        return quotient.saturate(bits), clipped | quotient.overflows(bits)

    def _shift(self, m: Module, valid: Value, value: Value, zeros: Value) -> tuple[Value, Value]:
        """`value << zeros >> drop`, rounded and saturated, and whether it saturated."""
        pipe, bits = FreeRunning(m), self._ladder.bits
        value, zeros = pipe.register(value), pipe.register(zeros)
        # One bit is kept below the point, for rounding.
        wide = pipe.register((value << zeros).shift_right(self._drop - 1))
        rounded = round_shift(wide[: bits + 1].as_signed(), 1)
        clipped = overflows(wide, bits + 1) | overflows(rounded, bits)
        limit = Cat((~wide[-1]).replicate(bits - 1), wide[-1])
        shifted = pipe.register(Mux(clipped, limit, rounded[:bits]), signed(bits))
        return shifted, pipe.register(clipped)
