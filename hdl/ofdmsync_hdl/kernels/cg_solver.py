"""Conjugate gradients with the operator and the preconditioner outside, on stream ports.

With the gradient g = K·x - b and z its preconditioned form, every update is `u - ratio * v`:

    p ← z - (z·q / p·q) p;   q = K·p;   a = g·p / p·q;   g ← g - a q;   x ← x - a p
"""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cg import GUARD_BITS, ZERO_EXPONENT, CgSolverConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cg_vectors import Scalar, Vectors, limited_shift
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select

X, G, P, Q, Z = range(5)


class CgSolver(Core[CgSolverConfig]):
    """`right` in, `solution` and `result` out; K joins `direction` to `product`."""

    right: stream.Interface
    product: stream.Interface
    solution: stream.Interface
    result: stream.Interface
    direction: stream.Interface
    correction: stream.Interface
    residual: stream.Interface

    def __init__(self, config: CgSolverConfig) -> None:
        super().__init__(config)
        self._ratio = Scalar(Signal(signed(config.bits)), Vectors.exponent())
        # Of the stored words of g and x, relative to b's peak.
        self._g_exponent, self._x_exponent = Vectors.exponent(), Vectors.exponent()
        self._level = Vectors.exponent()
        self._going, self._singular = Signal(), Signal()

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self.config
        m.submodules.vectors = vectors = Vectors(c, 4 + c.preconditioned)
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.right)
            vectors.write(G, (-burst["value"]).register())
            present = ever(burst["value"] != 0)
            steps.only_if("solve", burst.complete)

            origin = self._clear(steps.run("clear"), vectors, present)
            steps.only_if("iterate", self._going)
            descends = self._choose_step(steps, vectors)
            steps.only_if("move", descends)
            self._move(steps, vectors)
            self._judge(steps, vectors, descends)
            overflowed = self._emit(steps.run("emit"), vectors, origin)

            solved = Mux(overflowed, Status.OVERFLOW, burst.status)
            status = Mux(present, Mux(self._singular, Status.SINGULAR, solved), Status.SILENT)
            steps.run("report").report(
                self.result,
                Mux(burst.complete, status, Status.SHORT),
                iterations=steps.round("iterate"),
                residual=self._level,
            )
        return m

    def _clear(self, flow: Flow, vectors: Vectors, present: Value) -> Value:
        """Start from x = 0. Gives the exponent of b's peak."""
        c, shift = self.config, flow.steady(vectors.headroom[G])
        vectors.write(X, flow.steady(0))
        for register in (*self._ratio, self._level, self._singular):
            flow.steady(0).keep(register)
        flow.steady(ZERO_EXPONENT).keep(self._x_exponent)
        flow.steady(present).keep(self._going)
        shift.keep(self._g_exponent)
        return (c.stored_bits - 1 - c.input_point - shift).keep()

    def _choose_step(self, steps: Sequencer, vectors: Vectors) -> Value:
        """Find the next direction and the ratio to move by. Gives whether that is a descent."""
        z = G
        if self.config.preconditioned:
            flow, z = steps.run("precondition"), Z
            residual = vectors.mantissas(flow, G)
            vectors.write(Z, flow.through(self.residual, self.correction, value=residual)["value"])

        vectors.update(steps.run("turn"), P, z, self._ratio, P)

        flow = steps.run("operate")
        direction = vectors.mantissas(flow, P)
        slope = vectors.dot(G, direction).keep()
        product = flow.through(self.direction, self.product, value=direction)
        vectors.write(Q, product["value"])

        found = vectors.dot(Q, vectors.mantissas(steps.run("curvature"), P))
        vectors.ratio(slope, found).keep(self._ratio)
        curvature = found.keep()

        # This step comes before the next turn.
        steps.only_if("conjugate", steps.round("iterate") != 0)
        overlap = vectors.dot(z, vectors.mantissas(steps.run("overlap"), Q))
        vectors.ratio(overlap, curvature).keep(self._ratio)
        return _is_positive(slope.mantissa) & _is_positive(curvature.mantissa)

    def _move(self, steps: Sequencer, vectors: Vectors) -> None:
        c, flow, step = self.config, steps.run("weigh"), self._ratio
        level, exponent = flow.steady(self._level), flow.steady(step.exponent)
        q_exponent = c.stored_bits - 1 - c.product_point - flow.steady(vectors.headroom[Q])
        moved = ((level + exponent).register() - q_exponent.register()).register()
        own = self._x_peak(flow, vectors)
        above = (moved - own).register()
        (select(above[-1], own, moved) + 1).keep(self._x_exponent)
        (select(exponent[-1], 0, exponent) + level + 1).keep(self._g_exponent)

        vectors.update(steps.run("descend"), G, G, step, Q)
        vectors.update(steps.run("advance"), X, X, Scalar(step.mantissa, above.keep()), P)

    def _judge(self, steps: Sequencer, vectors: Vectors, descends: Value) -> None:
        c, flow = self.config, steps.run("judge")
        level = (flow.steady(self._g_exponent) - vectors.headroom[G]).register()
        final = steps.round("iterate") == c.iterations - 1
        grown = select(final, level >= c.stalled_level, level >= c.diverged_level).register()
        singular = select(descends, grown, (level > c.noise_level).register())
        level.keep(self._level)
        singular.keep(self._singular)
        (~singular & descends & (level > c.converged_level).register()).keep(self._going)

    def _emit(self, flow: Flow, vectors: Vectors, origin: Value) -> Value:
        """Send the solution. Gives whether it outgrew a fixed range."""
        c, x = self.config, vectors.wide(flow, X)
        exponent, overflowed = (self._x_peak(flow, vectors) + origin).register(), Value.cast(0)
        if c.range_bits is not None:
            spare = (c.range_bits - exponent).register()
            overflowed = spare[-1].keep()
            exponent = select(spare[-1], exponent, c.range_bits)
            distance = select(spare[-1], 0, spare.map(limited_shift, c.update_bits)).register()
            x = (x >> distance.map(Value.as_unsigned)).register()
        value = x.narrow(GUARD_BITS, c.bits)
        flow.send(self.solution, value=value, exponent=flow.steady(exponent.keep()))
        return overflowed

    def _x_peak(self, flow: Flow, vectors: Vectors) -> Timed:
        """The exponent of x as it is read."""
        return (flow.steady(self._x_exponent) - vectors.headroom[X]).register()


def _is_positive(mantissa: Value) -> Value:
    """Of a normalised word, whose top two bits differ unless it is zero."""
    return mantissa[-2:] == 0b01
