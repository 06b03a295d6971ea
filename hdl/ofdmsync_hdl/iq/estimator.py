"""The estimator of `iq-pilot`: one pilot in, one `result` word out."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring

from ofdmsync_golden.config.iq.pilot import LARGEST_EXPONENT, WORD_BITS, IqPilotConfig
from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.core import shape, signature
from ofdmsync_hdl.iq.equations import add_equations, place
from ofdmsync_hdl.iq.offset import find_offset
from ofdmsync_hdl.iq.workspace import EQUATIONS, Workspace
from ofdmsync_hdl.kernels.cg import Cg
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select


class IqEstimator(wiring.Component):
    pilot: stream.Interface
    result: stream.Interface

    def __init__(self, config: IqPilotConfig) -> None:
        self._config = config
        pilot, result = signature(config.port("samples")), signature(config.port("result"))
        super().__init__({"pilot": wiring.In(pilot), "result": wiring.Out(result)})

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self._config
        count, fresh, verdict = Signal(range(c.frames + 1)), Signal(init=1), Signal(STATUS.bits)
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.pilot)
            work = Workspace(m, c, burst)
            steps.only_if("estimate", burst.complete)
            offset = find_offset(c, steps, work)

            steps.only_if("usable", ~offset.absent & ~offset.at_edge)
            cfo = work.lane.multiply(steps.run("tune").steady(offset.angle), c.cfo_per_angle)
            cfo = cfo.round(WORD_BITS - 1).wrap(WORD_BITS).keep()
            add_equations(c, steps, work, offset, fresh)

            flow = steps.run("count")
            full = (flow.steady(count) == c.frames - 1).register()
            select(full, 0, count + 1).keep(count)
            full.keep(fresh)
            flow.steady(Status.OK).keep(verdict)
            steps.only_if("complete", fresh)
            coefficients = self._solve(steps, work, verdict)

            flow = steps.run("report")
            found = Mux(offset.at_edge, Status.OUT_OF_RANGE, verdict)
            found = Mux(offset.absent, Status.SILENT, found)
            status = flow.steady(Mux(burst.complete, found, Status.SHORT)).register()
            solved = (status == Status.OK) & fresh
            flow.send(self.result, cfo=cfo, **coefficients, solved=solved, status=status)
        return m

    def _solve(self, steps: Sequencer, work: Workspace, verdict: Value) -> dict[str, Signal]:
        """Solve for how far the neutral coefficients are off. Gives the coefficients in force."""
        m, c = steps.m, self._config
        m.submodules.cg = cg = Cg(c.cg)
        m.submodules.excess = excess = FrameBuffer(c.order, signed(c.cg.bits))
        flow = steps.run("solve")
        system = work.scaled(EQUATIONS, place(*flow.indices))
        solution = flow.through(cg.system, cg.solution, c.order, value=system)
        excess.write(solution.index, solution["value"])
        exponent = solution["exponent"]
        too_large = (exponent > LARGEST_EXPONENT).keep()
        distance = select(exponent < -c.cg.bits, c.cg.bits, -exponent)[: c.cg.bits.bit_length()]
        distance = distance.keep()
        # The solver's status comes after its solution.
        singular = steps.receive("solve", cg.result, 1)["status"] == Status.SINGULAR
        select(singular, Status.SINGULAR, Mux(too_large, Status.OVERFLOW, Status.OK)).keep(verdict)

        steps.only_if("sound", verdict == Status.OK)
        k, plan = steps.run("adopt").index, c.compensator
        change = (excess.read(k) >> distance).register()
        change = change.round(c.cg.bits - 1 - plan.coefficient_point).register()
        value = (((k == plan.centre) << plan.coefficient_point) - change).register()
        return {
            field.name: value.when(k == n).keep(Signal(shape(field), init=plan.neutral[n]))
            for n, field in enumerate(plan.coefficients)
        }
