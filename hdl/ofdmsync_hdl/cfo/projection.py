"""Derotates a stored burst, adds its blocks, and multiplies the sum by a stored matrix."""

from typing import Any

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.cfo.projection import COEFFICIENT_BITS, TIME_BITS, Projection
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import BurstBuffer, Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.reductions import accumulate, accumulator, add_all
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Aligned, Timed, select, staged


def times_constant(value: Timed, constant: int) -> Timed:
    """The product with a positive constant, on adders, `constant_stages(constant)` later."""
    return add_all([value << bit for bit in range(constant.bit_length()) if constant >> bit & 1])


class Projector(Elaboratable):
    """The step `project`. Other steps may borrow `mixer`, which sums a block of every antenna."""

    def __init__(self, plan: Projection) -> None:
        self._plan = plan
        self.mixer = Lane(is_complex=True, terms=plan.window * plan.antennas)
        self._lanes = [
            Lane(is_complex=True, multipliers=plan.lane_multipliers) for _ in range(plan.lanes)
        ]
        self._tables = [
            Table(plan.matrices[:, lane :: plan.lanes], signed(plan.matrix_bits))
            for lane in range(plan.lanes)
        ]

    def run(self, steps: Sequencer, burst: BurstBuffer, offset: Value, matrix: Any) -> Timed:
        """The coefficients' parts, in a flow of `parts_shape`."""
        plan, flow = self._plan, steps.run("project")
        _, group, n, _ = flow.indices
        z = self._derotated(flow, burst, offset)
        z = accumulate(z).wrap(plan.sample_bits + 2) if plan.lag else z
        opens, closes = n == 0, flow.ends(2)
        sums = [
            self._sum(lane.multiply(z, table.read(matrix, group, n, along=z)), opens).when(closes)
            for lane, table in zip(self._lanes, self._tables, strict=True)
        ]
        parts = _in_turn([part for value in sums for part in (value.i, value.q)])
        received = steps.receive("project", parts, plan.parts_shape)
        return received["part"].round(1).wrap(COEFFICIENT_BITS).register()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules += [self.mixer, *self._lanes, *self._tables]
        return m

    def _sum(self, products: Timed, opens: Timed) -> Timed:
        """The running sum, with one bit more than a coefficient: a single adder rounds them all."""
        plan = self._plan
        terms = Aligned(opens, products >> (plan.sum_shift - plan.guard_bits))
        first, term = terms.values
        total = accumulator(terms.flow.m, terms.effect(), first, term, plan.window)
        return (terms.result(total, 1) >> (plan.guard_bits - 1)).wrap(COEFFICIENT_BITS + 1)

    def _derotated(self, flow: Flow, burst: BurstBuffer, offset: Value) -> Timed:
        plan, oscillator = self._plan, self._plan.oscillator
        antenna, _, n, block = flow.indices
        sample = (n + select(block, plan.lag, 0)).register() if plan.lag else n
        time = (times_constant(sample, plan.time_scale) >> plan.time_shift)[:TIME_BITS]
        phase = staged(MULTIPLY_STAGES, multiply, time, offset) >> plan.phase_shift
        if plan.sent_phase:
            phase += select(block, plan.sent_phase, 0)
        turn = staged(
            oscillator.phasor_stages,
            lambda pipe, turns: phasor(flow.m, pipe, oscillator, turns[: oscillator.phase_bits]),
            phase,
        )
        mixed = self.mixer.multiply(burst.read(sample, antenna, along=turn), turn, conjugate=True)
        return mixed.round(oscillator.product_shift).wrap(oscillator.output_bits).register()


def _in_turn(values: list[Timed]) -> stream.Interface:
    """Values that count together, as words on consecutive clocks. They cannot be stalled."""
    together = Aligned(*values)
    m, load, shape = together.flow.m, together.effect(), together.values[0].shape()
    held = [Signal(shape, name="held", reset_less=True) for _ in values]
    filled, words = (
        Signal(len(values)),
        stream.Signature(data.StructLayout({"part": shape})).create(),
    )
    for register, value, behind in zip(held, together.values, [*held[1:], None], strict=True):
        m.d.sync += register.eq(value if behind is None else Mux(load, value, behind))
    m.d.sync += filled.eq(Mux(load, -1, filled >> 1))
    m.d.comb += [words.payload.part.eq(held[0]), words.valid.eq(filled[0])]
    return words
