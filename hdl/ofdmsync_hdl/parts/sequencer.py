"""Runs a schedule: each step in turn, until its pipeline is empty or its `lead` has passed."""

from collections.abc import Sequence
from typing import Any, Self

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.parts.schedule import Loop, Schedule, Step, Take
from ofdmsync_hdl.parts.flow import Burst, Flow, Received
from ofdmsync_hdl.parts.step import Resources, StepControl, signal_name
from ofdmsync_hdl.streams import SettingsGate, forward


class LoopControl:
    """Starts its body again, `count` times or until `condition` fails."""

    def __init__(self, m: Module, plan: Loop, body: Sequence["StepControl | LoopControl"]) -> None:
        self._m, self._count, self._body = m, plan.count, body
        self.round = Signal(range(plan.count + 1), name=signal_name(plan.name, "round"))
        self.condition: Value = Const(1)
        self._again = Signal(name=signal_name(plan.name, "again"))
        self._done = Signal(name=signal_name(plan.name, "done"))

    def connect(self, start: Value) -> Value:
        m, again, done = self._m, self._again, self._done
        ended = _chain(self._body, again)
        repeats = self.condition & (start | (self.round != self._count - 1))
        m.d.sync += [again.eq((start | ended) & repeats), done.eq((start | ended) & ~repeats)]
        with m.If(start | ended):
            m.d.sync += self.round.eq(Mux(start, 0, self.round + 1))
        return done


def _chain(controls: Sequence[StepControl | LoopControl], start: Value) -> Value:
    for control in controls:
        start = control.connect(start)
    return start


class Sequencer:
    """Gives each step of a schedule its flows, and builds the control when its `with` block ends.

    Use it, and everything timed, outside any `m.If`.
    """

    def __init__(self, m: Module, schedule: Schedule) -> None:
        self.m, self._first = m, schedule.steps[0]
        self._steps: dict[str, StepControl] = {}
        self._loops: dict[str, LoopControl] = {}
        self.resources = Resources(m)
        self._controls = [self._control(plan) for plan in schedule.steps]
        for earlier, later in schedule.overlaps:
            self._steps[earlier].concurrent.append(self._steps[later])
            self._steps[later].concurrent.append(self._steps[earlier])

    def run(self, name: str) -> Flow:
        """A flow of the step's indices."""
        step = self._steps[name]
        return Flow(step, step.plan.words, step.plan.pace)

    def receive(
        self,
        name: str,
        source: stream.Interface,
        words: int | tuple[int, ...] | None = None,
        pace: int = 1,
    ) -> Received:
        """A flow of words from a stream: as many as the schedule says, unless `words` is given."""
        step = self._steps[name]
        if words is None:
            words, pace = step.plan.words, step.plan.pace
        return Received(step, words, pace, source)

    def take(
        self, name: str, source: stream.Interface, settings: stream.Interface | None = None
    ) -> Burst:
        """The flow of a `Take`.

        With `settings`, a word with `update` waits for the next group. Store a setting whenever
        `moves(settings)`: that happens during this step only.
        """
        step = self._steps[name]
        assert isinstance(step.plan, Take), f"step {name} is not a Take"
        if settings is None:
            return Burst(step, step.plan, source)
        gate = SettingsGate(source.payload.shape(), settings.payload.shape())
        burst = Burst(step, step.plan, gate.o)
        self.m.submodules += gate
        forward(self.m, settings, gate.settings)
        self.m.d.comb += gate.i.payload.eq(source.payload)
        self.m.d.comb += gate.i.valid.eq(source.valid & burst.ready)
        self.resources.accept(source, gate.i.ready)
        return burst

    def round(self, name: str) -> Value:
        """A loop's round, from 0. After the loop, how many rounds it ran."""
        return self._loops[name].round

    def only_if(self, name: str, condition: Value) -> None:
        """Skip a group, or leave a loop, unless `condition` holds just before a round."""
        self._loops[name].condition &= condition

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: Any, *details: Any) -> None:
        if error is not None:
            return
        short = {name: s.drain for name, s in self._steps.items() if s.drain > s.plan.drain}
        assert not short, f"these steps need a larger drain in the schedule: {short}"
        # A plain first step is active from reset, so that its input is ready at once.
        start, boot = Signal(), Signal(init=isinstance(self._first, Loop))
        self.m.d.sync += boot.eq(0)
        self.m.d.comb += start.eq(boot | _chain(self._controls, start))
        self.resources.connect()

    def _control(self, plan: Step | Loop) -> StepControl | LoopControl:
        assert plan.name not in self._steps | self._loops, f"two steps are named {plan.name}"
        if isinstance(plan, Step):
            self._steps[plan.name] = StepControl(self.resources, plan, plan is self._first)
            return self._steps[plan.name]
        body = [self._control(inner) for inner in plan.steps]
        self._loops[plan.name] = LoopControl(self.m, plan, body)
        return self._loops[plan.name]
