"""T·z = b by the solver of `parts.tridiagonal`, which takes T as couplings and weights.

A row's coupling is |T[n, n+1]|, and its weight is T[n, n] less the couplings on both sides.
"""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, combine, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver


class Tridiagonal(Core[TridiagonalConfig]):
    """Solves T·z = b: `order` words on `rows`; z [order] on `solution`, and then a `result`."""

    rows: stream.Interface
    solution: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.solver = solver = TridiagonalSolver(c.ladder)
        m.submodules.matrix = matrix = FrameBuffer(c.order, 2 * c.input_bits + 2)
        m.submodules.vector = vector = FrameBuffer(c.order, signed(c.bits + 1))
        factored = Signal()
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.rows)
            matrix.write(burst.index, self._as_ladder(burst))
            vector.write(burst.index, burst["right"].round(c.right_drop).register())
            reuse = burst["reuse"].when(burst.first).keep()
            steps.only_if("new matrix", burst.complete & ~(reuse & factored))

            flow = steps.run("factor")
            row = matrix.read(flow.index)
            weight = row[c.input_bits :].map(lambda bits: bits.as_signed()) << c.entry_shift
            solver.factor(weight, row[1 : c.input_bits] << c.entry_shift, flipped=row[0])
            flow.steady(1).keep(factored)
            steps.only_if("solve", burst.complete & ~solver.singular)

            solver.forward(vector.read(steps.run("forward").index))
            vector.write(*solver.backward(steps.run("backward")))
            flow = steps.run("emit")
            flow.send(self.solution, value=vector.read(flow.index))

            solved = Mux(solver.overflowed, Status.OVERFLOW, burst.status)
            status = Mux(solver.singular, Status.SINGULAR, solved)
            steps.run("report").report(self.result, Mux(burst.complete, status, Status.SHORT))
        return m

    def _as_ladder(self, burst: Burst) -> Timed:
        """A row as its coupling's sign and magnitude, and its weight."""
        bits, beside = self.config.input_bits, burst["beside"]
        magnitude = abs(beside).register()
        coupling = select(burst.last, 0, select(magnitude[-1], -1, magnitude))[
            : bits - 1
        ].register()
        above = select(burst.first, 0, coupling.previous())
        weight = (burst["diagonal"] - coupling - above).wrap(bits + 2).register()
        return combine(Cat, ~beside[-1], coupling, weight)
