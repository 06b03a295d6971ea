"""Conjugate gradients with the operator and the preconditioner outside, on stream ports.

With the gradient g = K·x - b and z its preconditioned form, every update is `u - ratio * v`:

    β = z·q / p·q;  p ← z - β p;  q = K·p;  α = g·p / p·q;  g ← g - α q;  x ← x - α p
"""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cg import GUARD_BITS, ZERO_EXPONENT, CgSolverConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cg_vectors import Scalar, VectorUnit, limited_shift
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select

X, G, P, Q, Z = range(5)


class CgSolver(Core[CgSolverConfig]):
    """Solves K·x = b, for a K that the user's logic applies from `direction` to `product`.

    Takes b [order] on `right`. Gives x = value · 2**exponent on `solution`, and then a `result`.
    """

    right: stream.Interface
    product: stream.Interface
    solution: stream.Interface
    result: stream.Interface
    direction: stream.Interface
    correction: stream.Interface
    residual: stream.Interface

    def __init__(self, config: CgSolverConfig) -> None:
        super().__init__(config)
        self._ratio = Scalar(Signal(signed(config.bits)), VectorUnit.exponent())
        # The exponents of the stored words of g and x, relative to b's peak.
        self._g_exponent, self._x_exponent = VectorUnit.exponent(), VectorUnit.exponent()
        self._level = VectorUnit.exponent()
        self._running, self._singular = Signal(), Signal()

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.vectors = vectors = VectorUnit(c, 4 + c.preconditioned)
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.right)
            vectors.write(G, (-burst["value"]).register())
            nonzero = ever(burst["value"] != 0)
            steps.only_if("solve", burst.complete)

            b_exponent = self._clear(steps.run("clear"), vectors, nonzero)
            steps.only_if("iterate", self._running)
            descends = self._line_search(steps, vectors)
            steps.only_if("update", descends)
            self._update(steps, vectors)
            self._check(steps, vectors, descends)
            overflowed = self._emit(steps.run("emit"), vectors, b_exponent)

            solved = Mux(overflowed, Status.OVERFLOW, burst.status)
            status = Mux(nonzero, Mux(self._singular, Status.SINGULAR, solved), Status.SILENT)
            steps.run("report").report(
                self.result,
                Mux(burst.complete, status, Status.SHORT),
                iterations=steps.round("iterate"),
                residual=self._level,
            )
        return m

    def _clear(self, flow: Flow, vectors: VectorUnit, nonzero: Value) -> Value:
        """Start from x = 0. Gives the exponent of b's peak."""
        c, shift = self.config, flow.steady(vectors.headroom[G])
        vectors.write(X, flow.steady(0))
        for register in (*self._ratio, self._level, self._singular):
            flow.steady(0).keep(register)
        flow.steady(ZERO_EXPONENT).keep(self._x_exponent)
        flow.steady(nonzero).keep(self._running)
        shift.keep(self._g_exponent)
        return (c.stored_bits - 1 - c.input_point - shift).keep()

    def _line_search(self, steps: Sequencer, vectors: VectorUnit) -> Value:
        """Find the next direction p, and α. Gives whether g·p and p·q are both positive."""
        z = G
        if self.config.preconditioned:
            flow, z = steps.run("precondition"), Z
            residual = vectors.mantissas(flow, G)
            vectors.write(Z, flow.through(self.residual, self.correction, value=residual)["value"])

        vectors.update(steps.run("update p"), P, z, self._ratio, P)

        flow = steps.run("multiply")
        direction = vectors.mantissas(flow, P)
        slope = vectors.dot(G, direction).keep()
        product = flow.through(self.direction, self.product, value=direction)
        vectors.write(Q, product["value"])

        p_dot_q = vectors.dot(Q, vectors.mantissas(steps.run("alpha"), P))
        vectors.ratio(slope, p_dot_q).keep(self._ratio)
        curvature = p_dot_q.keep()

        # The schedule runs this step in the next iteration, before p is updated.
        steps.only_if("conjugate", steps.round("iterate") != 0)
        z_dot_q = vectors.dot(z, vectors.mantissas(steps.run("beta"), Q))
        vectors.ratio(z_dot_q, curvature).keep(self._ratio)
        return _is_positive(slope.mantissa) & _is_positive(curvature.mantissa)

    def _update(self, steps: Sequencer, vectors: VectorUnit) -> None:
        c, flow, alpha = self.config, steps.run("align"), self._ratio
        level, exponent = flow.steady(self._level), flow.steady(alpha.exponent)
        q_exponent = c.stored_bits - 1 - c.product_point - flow.steady(vectors.headroom[Q])
        update_exponent = ((level + exponent).register() - q_exponent.register()).register()
        x_exponent = self._normalised_x_exponent(flow, vectors)
        difference = (update_exponent - x_exponent).register()
        (select(difference[-1], x_exponent, update_exponent) + 1).keep(self._x_exponent)
        (select(exponent[-1], 0, exponent) + level + 1).keep(self._g_exponent)

        vectors.update(steps.run("update g"), G, G, alpha, Q)
        vectors.update(steps.run("update x"), X, X, Scalar(alpha.mantissa, difference.keep()), P)

    def _check(self, steps: Sequencer, vectors: VectorUnit, descends: Value) -> None:
        c, flow = self.config, steps.run("check")
        level = (flow.steady(self._g_exponent) - vectors.headroom[G]).register()
        final = steps.round("iterate") == c.iterations - 1
        grown = select(final, level >= c.stalled_level, level >= c.diverged_level).register()
        singular = select(descends, grown, (level > c.noise_level).register())
        level.keep(self._level)
        singular.keep(self._singular)
        (~singular & descends & (level > c.converged_level).register()).keep(self._running)

    def _emit(self, flow: Flow, vectors: VectorUnit, b_exponent: Value) -> Value:
        """Send the solution. Gives whether it outgrew a fixed range."""
        c, x = self.config, vectors.wide(flow, X)
        exponent = (self._normalised_x_exponent(flow, vectors) + b_exponent).register()
        overflowed = Value.cast(0)
        if c.range_bits is not None:
            spare = (c.range_bits - exponent).register()
            overflowed = spare[-1].keep()
            exponent = select(spare[-1], exponent, c.range_bits)
            distance = select(spare[-1], 0, spare.map(limited_shift, c.update_bits)).register()
            x = (x >> distance.map(Value.as_unsigned)).register()
        value = x.narrow(GUARD_BITS, c.bits)
        flow.send(self.solution, value=value, exponent=flow.steady(exponent.keep()))
        return overflowed

    def _normalised_x_exponent(self, flow: Flow, vectors: VectorUnit) -> Timed:
        return (flow.steady(self._x_exponent) - vectors.headroom[X]).register()


def _is_positive(mantissa: Value) -> Value:
    """The top two bits tell, since they differ in any normalised word but zero."""
    return mantissa[-2:] == 0b01
