"""Conjugate gradients on a matrix that is streamed in."""

from amaranth import Module, Mux, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cg import CgConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.matrix import MatrixLanes
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.streams import forward


class Cg(Core[CgConfig]):
    """Solves A·x = b. A burst on `system` is A [order, order], row by row, and then b [order].

    Gives x = value · 2**exponent on `solution`, and then a `result`.
    """

    system: stream.Interface
    solution: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.solver = solver = CgSolver(c.solver)
        m.submodules.right = right = FrameBuffer(c.row_shape, signed(c.input_bits))
        m.submodules.matrix = matrix = MatrixLanes(
            (c.order, c.order), c.row_shape[1], matrix_bits=c.input_bits, vector_bits=c.bits
        )
        forward(m, solver.solution, self.solution)

        with Sequencer(m, c.operator) as steps:
            direction = steps.take("take", solver.direction)
            matrix.write_vector(direction.indices, direction["value"])
            flow = steps.run("multiply")
            product = matrix.product(*flow.indices).round(c.product_drop).register()
            flow.send(solver.product, value=product)

        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.system)
            in_right = burst.indices[0] == c.order
            matrix.write_matrix(burst.indices, burst["value"].when(~in_right))
            right.write(burst.indices[1:], burst["value"].when(in_right))
            steps.only_if("complete", burst.complete)

            flow = steps.run("solve")
            outcome = flow.through(solver.right, solver.result, 1, value=right.read(*flow.indices))
            fields = {name: outcome[name].keep() for name in ("iterations", "residual")}
            solver_status = outcome["status"].keep()

            status = Mux(burst.complete & (solver_status != Status.OK), solver_status, burst.status)
            steps.run("report").report(self.result, status, **fields)
        return m
