"""The search of `cfo-pilot` and `cfo-two-preamble` for the ε with most ‖Qᴴ z(ε)‖²."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.utils import exact_log2

from ofdmsync_golden.config.cfo.projector import OFFSET_BITS
from ofdmsync_golden.config.cfo.subspace import COST_SHIFT, Probe, ProbeRole, SubspaceConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.cfo.projector import Projector
from ofdmsync_hdl.parts.buffers import BurstBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.multiplexer import one_of
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import times_constant, total
from ofdmsync_hdl.parts.search import parabola
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select, staged
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


class SubspaceSearch:
    """Stores a burst, evaluates the cost at each of `config.probes`, and reports `estimate`.

    The owner first loads `estimate` with a candidate. `parts` are the real and imaginary parts of
    each probe's coefficients, from `Projector.run`. `found` says that the burst holds the training.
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
        take = steps.take("take", samples)
        m.submodules.burst = self.burst = burst = BurstBuffer(take, config.sample_bits)
        energy = self.projector.mixer.dot(take.pair(), take.pair(), conjugate=True, axes=2).i.keep()
        steps.only_if("estimate", burst.usable)

        offset, roles = self._tune(steps.run("tune"))
        self.parts = self.projector.run(steps, burst, offset, matrix=roles[ProbeRole.TAPS])
        cost = self._cost()
        left, centre = self._compare(steps.run("compare"), roles, offset, cost)
        steps.only_if("parabola", roles[ProbeRole.RIGHT])
        at_limit = self._refine(steps.run("refine"), left, centre, cost)
        detected = self._detect(steps.run("detect"), centre, energy)
        self.found = burst.usable & detected

        outcome = Mux(detected, Mux(at_limit, Status.OUT_OF_RANGE, burst.status), Status.SILENT)
        status = Mux(burst.usable, outcome, burst.status)
        steps.run("report").report(result, status, cfo=self.estimate)

    def _cost(self) -> Value:
        """A register with the coefficients' energy, less any of the blocks' difference."""
        config, squares = self._config, staged(MULTIPLY_STAGES, multiply, self.parts, self.parts)
        if not config.projection.correlates:
            return Value.cast(total(squares))[COST_SHIFT:][: config.cost_bits]
        _, of_sum, _, _ = self.parts.flow.indices
        balance = Value.cast(total(select(of_sum, squares, -squares).register()))
        return balance[COST_SHIFT:][: config.cost_bits + 1].as_signed()

    def _per_probe(self, entry: Callable[[Probe], int]) -> Value:
        """A constant that depends on the current probe."""
        probes = enumerate(self._config.probes)
        return one_of([(self._round == number, entry(probe)) for number, probe in probes])

    def _tune(self, flow: Flow) -> tuple[Signal, Signal]:
        """Registers with the probe's offset, and with its role as a one-hot code."""
        distance = flow.steady(self._per_probe(lambda probe: probe.distance)).register()
        roles = flow.steady(self._per_probe(lambda probe: 1 << probe.role))
        offset = (distance + self.estimate).wrap(OFFSET_BITS).keep()
        return offset, roles.keep(Signal(len(ProbeRole)))

    def _compare(self, flow: Flow, roles: Value, offset: Value, cost: Value) -> tuple[Value, Value]:
        """Keeps the better candidate. Gives the costs left of the estimate, and at it."""
        centre, newest = Signal(cost.shape(), reset_less=True), flow.steady(cost)
        is_better, limit = newest > centre, self._config.search.limit
        if limit:  # the first candidate is never negative, nor the second positive
            first_is_out = flow.steady(self.estimate) > limit
            is_better = (is_better | first_is_out) & (flow.steady(offset) >= -limit)
        wins = ((is_better & roles[ProbeRole.ALTERNATIVE]) | roles[ProbeRole.CENTRE]).register()
        newest.when(wins).keep(centre)
        flow.steady(offset).when(wins).keep(self.estimate)
        return newest.when(flow.steady(roles[ProbeRole.LEFT])).keep(), centre

    def _refine(self, flow: Flow, left: Value, centre: Value, right: Value) -> Signal:
        """Moves the estimate to the parabola's vertex. Gives a flag: that move was limited."""
        search, bits = self._config.search, self._config.search.fraction_bits
        vertex = parabola(left, flow.steady(centre), right, bits, search.reach_bits)
        updates = [
            (self._round == number, vertex.value.shift_left(exact_log2(probe.distance) - bits))
            for number, probe in enumerate(self._config.probes)
            if probe.role == ProbeRole.RIGHT
        ]
        (vertex.map(lambda _: one_of(updates)).register() + self.estimate).keep(self.estimate)
        return ((vertex == search.reach) | (vertex == -search.reach)).keep()

    def _detect(self, flow: Flow, cost: Value, energy: Value) -> Signal:
        """Gives a flag: the cost is at least `min_share` of the burst's energy."""
        config, (factor, shift) = self._config, self._config.cost_threshold
        exact, twice = flow.steady(energy[: config.exact_energy_bits]), Cat(0, self.burst.shift)
        normalised = staged(1, scale, exact, twice, config.energy_bits)
        return (truncate(times_constant(normalised, factor), shift) <= cost).keep()
