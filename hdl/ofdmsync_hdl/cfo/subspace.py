"""The search that `cfo-pilot` and `cfo-two-preamble` share: one projection for each probe."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.utils import exact_log2

from ofdmsync_golden.config.cfo.projection import OFFSET_BITS
from ofdmsync_golden.config.cfo.subspace import COST_SHIFT, Probe, Role, SubspaceConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.cfo.projection import Projector
from ofdmsync_hdl.parts.buffers import BurstBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.multiplexer import one_of
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.reductions import total
from ofdmsync_hdl.parts.search import parabola
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import staged


class SubspaceSearch:
    """The steps from `take` to `report`, but for those that put the first candidate in `estimate`.

    `parts` are those of each probe's coefficients, as `Projector.run` gives them.
    """

    def __init__(
        self,
        steps: Sequencer,
        config: SubspaceConfig,
        samples: stream.Interface,
        result: stream.Interface,
    ) -> None:
        m: Module = steps.m
        self._config, self._round = config, steps.round("probe")
        self.estimate = Signal(signed(OFFSET_BITS), reset_less=True)
        m.submodules.projector = self.projector = Projector(config.projection)
        m.submodules.burst = burst = BurstBuffer(steps.take("take", samples), config.sample_bits)
        self.burst = burst
        steps.only_if("estimate", burst.usable)

        offset, roles = self._aim(steps.run("aim"))
        self.parts = self.projector.run(steps, burst, offset, matrix=roles[Role.TAPS])
        squares = staged(MULTIPLY_STAGES, multiply, self.parts, self.parts)
        cost = total(squares)[COST_SHIFT:][: config.cost_bits]
        left, centre = self._judge(steps.run("judge"), roles, offset, cost)
        steps.only_if("parabola", roles[Role.RIGHT])
        at_limit = self._refine(steps.run("refine"), left, centre, cost)

        status = Mux(burst.usable & at_limit, Status.OUT_OF_RANGE, burst.status)
        steps.run("report").report(result, status, cfo=self.estimate)

    def _of_probe(self, entry: Callable[[Probe], int]) -> Value:
        """A constant for each round."""
        probes = enumerate(self._config.probes)
        return one_of([(self._round == number, entry(probe)) for number, probe in probes])

    def _aim(self, flow: Flow) -> tuple[Signal, Signal]:
        """Registers with the probe's offset, and with a bit for each role."""
        distance = flow.steady(self._of_probe(lambda probe: probe.distance)).register()
        roles = flow.steady(self._of_probe(lambda probe: 1 << probe.role))
        offset = (distance + self.estimate).wrap(OFFSET_BITS).keep()
        return offset, roles.keep(Signal(len(Role)))

    def _judge(self, flow: Flow, roles: Value, offset: Value, cost: Value) -> tuple[Signal, Signal]:
        """Registers with the costs on the left of the estimate, and at it."""
        centre, newest = Signal(len(cost), reset_less=True), flow.steady(cost)
        wins = (((newest > centre) & roles[Role.RIVAL]) | roles[Role.CENTRE]).register()
        newest.when(wins).keep(centre)
        flow.steady(offset).when(wins).keep(self.estimate)
        return newest.when(flow.steady(roles[Role.LEFT])).keep(), centre

    def _refine(self, flow: Flow, left: Value, centre: Value, right: Value) -> Signal:
        """Moves the estimate. The register says that the latest parabola was at its limit."""
        search, bits = self._config.search, self._config.search.fraction_bits
        vertex = parabola(left, flow.steady(centre), right, bits, search.reach_bits)
        moves = [
            (self._round == number, vertex.value.shift_left(exact_log2(probe.distance) - bits))
            for number, probe in enumerate(self._config.probes)
            if probe.role == Role.RIGHT
        ]
        (vertex.map(lambda _: one_of(moves)).register() + self.estimate).keep(self.estimate)
        return ((vertex == search.reach) | (vertex == -search.reach)).keep()
