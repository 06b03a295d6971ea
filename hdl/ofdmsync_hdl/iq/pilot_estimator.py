"""The estimator of `iq-pilot`: one pilot in, one `result` word out."""

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.iq.pilot import LARGEST_EXPONENT, WORD_BITS, IqPilotConfig
from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.core import layout, shape
from ofdmsync_hdl.iq.pilot_cfo import search_cfo
from ofdmsync_hdl.iq.pilot_equations import add_equations, entry_address
from ofdmsync_hdl.iq.pilot_workspace import EQUATIONS, IqWorkspace
from ofdmsync_hdl.kernels.cg import Cg
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.streams import new_stream


class IqEstimator(Elaboratable):
    """Searches for Ω, sums the normal equations, and solves them every `frames` usable pilots."""

    def __init__(self, config: IqPilotConfig) -> None:
        self._config = config
        # Input
        self.pilot = new_stream(layout(config.port("samples")))
        # Output
        self.result = new_stream(layout(config.port("result")))

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        count, restart = Signal(range(c.frames + 1)), Signal(init=1)
        solve_status = Signal(STATUS.bits)
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.pilot)
            work = IqWorkspace(m, c, burst)
            steps.only_if("estimate", burst.complete)
            estimate = search_cfo(c, steps, work)

            steps.only_if("usable", ~estimate.no_pilot & ~estimate.at_edge)
            cfo = work.lane.multiply(steps.run("cfo").steady(estimate.angle), c.cfo_per_angle)
            cfo = cfo.round(WORD_BITS - 1).wrap(WORD_BITS).keep()
            add_equations(c, steps, work, estimate, restart)

            flow = steps.run("count")
            full = (flow.steady(count) == c.frames - 1).register()
            select(full, 0, count + 1).keep(count)
            full.keep(restart)
            flow.steady(Status.OK).keep(solve_status)
            steps.only_if("complete", restart)
            coefficients = self._solve(steps, work, solve_status)

            flow = steps.run("report")
            outcome = Mux(estimate.at_edge, Status.OUT_OF_RANGE, solve_status)
            outcome = Mux(estimate.no_pilot, Status.SILENT, outcome)
            status = flow.steady(Mux(burst.complete, outcome, Status.SHORT)).register()
            solved = (status == Status.OK) & restart
            flow.send(self.result, cfo=cfo, **coefficients, solved=solved, status=status)
        return m

    def _solve(self, steps: Sequencer, work: IqWorkspace, solve_status: Value) -> dict[str, Signal]:
        """Solve for the error of the neutral coefficients. Gives the coefficients in force."""
        m, c = steps.m, self._config
        m.submodules.cg = cg = Cg(c.cg)
        m.submodules.error = error = FrameBuffer(c.order, signed(c.cg.bits))
        flow = steps.run("solve")
        system = work.scaled(EQUATIONS, entry_address(*flow.indices))
        solution = flow.through(cg.system, cg.solution, c.order, value=system)
        error.write(solution.index, solution["value"])
        exponent = solution["exponent"]
        too_large = (exponent > LARGEST_EXPONENT).keep()
        distance = select(exponent < -c.cg.bits, c.cg.bits, -exponent)[: c.cg.bits.bit_length()]
        distance = distance.keep()
        # The solver's status comes after its solution.
        singular = steps.receive("solve", cg.result, 1)["status"] == Status.SINGULAR
        if_regular = Mux(too_large, Status.OVERFLOW, Status.OK)
        select(singular, Status.SINGULAR, if_regular).keep(solve_status)

        steps.only_if("solved", solve_status == Status.OK)
        k, compensator = steps.run("update").index, c.compensator
        change = (error.read(k) >> distance).register()
        change = change.round(c.cg.bits - 1 - compensator.coefficient_point).register()
        value = (((k == compensator.centre) << compensator.coefficient_point) - change).register()
        return {
            field.name: value.when(k == n).keep(Signal(shape(field), init=compensator.neutral[n]))
            for n, field in enumerate(compensator.coefficients)
        }
