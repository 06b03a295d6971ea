"""Runs a schedule: one step at a time, each until its pipeline is empty."""

from collections.abc import Sequence
from typing import Any, Self

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Loop, Schedule, Step, Take, axes
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.flow import Burst, Flow, Received, signal_name
from ofdmsync_hdl.parts.outlet import Outlet
from ofdmsync_hdl.parts.shared import any_of
from ofdmsync_hdl.streams import SettingsGate, forward


class StepControl:
    """`start` pulses on the clock before the step is `active`, and `done` on its last one."""

    def __init__(self, sequencer: "Sequencer", plan: Step, opens: bool) -> None:
        self.m, self.sequencer, self.plan, self.name = sequencer.m, sequencer, plan, plan.name
        self.start = Signal(name=signal_name(plan.name, "start"))
        self.active = Signal(name=signal_name(plan.name, "active"), init=opens)
        self.done = Signal(name=signal_name(plan.name, "done"))
        self.flows: list[Flow] = []

    def counter(self, words: int | tuple[int, ...]) -> Counter:
        """For the next flow. Steps never overlap, so flows of different steps share counters."""
        return self.sequencer.counter(axes(words), len(self.flows))

    def receive(
        self, source: stream.Interface, words: int | tuple[int, ...], pace: int = 1
    ) -> Received:
        flow = Received(self, self.counter(words), pace, source)
        self.sequencer.listen(source, flow.ready)
        self.flows.append(flow)
        return flow

    @property
    def drain(self) -> int:
        """The clocks that its registers take, if each flow feeds the next."""
        return sum(flow.depth + 1 + OUTLET_CLOCKS for flow in self.flows) - OUTLET_CLOCKS

    def connect(self, start: Value) -> Value:
        m = self.m
        assert self.flows, f"step {self.name} is in the schedule, but does nothing"
        drained = Cat(flow.connect() for flow in self.flows)
        if len(self.flows) > 1:
            earlier = Signal(len(self.flows))
            drained |= earlier
            m.d.sync += earlier.eq(Mux(drained.all(), 0, drained))
        m.d.comb += self.start.eq(start)
        m.d.sync += [
            self.done.eq(drained.all()),
            self.active.eq(start | (self.active & ~self.done)),
        ]
        return self.done


class LoopControl:
    def __init__(self, m: Module, plan: Loop, body: Sequence["StepControl | LoopControl"]) -> None:
        self._m, self._count, self._body = m, plan.count, body
        self.round = Signal(range(plan.count + 1), name=signal_name(plan.name, "round"))
        self.condition: Value = Const(1)

    def connect(self, start: Value) -> Value:
        m, again, done = self._m, Signal(), Signal()
        ended = _chain(self._body, again)
        wanted = self.condition & (start | (self.round != self._count - 1))
        m.d.sync += [again.eq((start | ended) & wanted), done.eq((start | ended) & ~wanted)]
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
        self.m, self._opening = m, schedule.steps[0]
        self._steps: dict[str, StepControl] = {}
        self._loops: dict[str, LoopControl] = {}
        self._counters: dict[tuple[tuple[int, ...], int], Counter] = {}
        self._outlets: dict[int, Outlet] = {}
        self._listeners: dict[int, tuple[stream.Interface, list[Value]]] = {}
        self._controls = [self._control(plan) for plan in schedule.steps]

    def run(self, name: str) -> Flow:
        """A flow of the step's indices."""
        step = self._steps[name]
        step.flows.append(Flow(step, step.counter(step.plan.words), step.plan.pace))
        return step.flows[-1]

    def receive(
        self,
        name: str,
        source: stream.Interface,
        words: int | tuple[int, ...] | None = None,
        pace: int = 1,
    ) -> Received:
        """A flow of words from a stream: as the step's plan says, unless `words` is given."""
        step = self._steps[name]
        if words is None:
            words, pace = step.plan.words, step.plan.pace
        return step.receive(source, words, pace)

    def take(
        self, name: str, source: stream.Interface, settings: stream.Interface | None = None
    ) -> Burst:
        """The flow of a `Take`.

        With `settings`, a word with `update` waits for the next group. Store a setting whenever
        `moves(settings)`: that happens during this step only.
        """
        step = self._steps[name]
        assert isinstance(step.plan, Take), f"step {name} is not a Take"
        gate = None
        if settings is not None:
            gate = SettingsGate(source.payload.shape(), settings.payload.shape())
        counter, words = step.counter(step.plan.words), source if gate is None else gate.o
        burst = Burst(step, counter, step.plan.pace, words, step.plan.pad)
        step.flows.append(burst)
        self.listen(words, burst.ready)
        if gate is not None:
            self.m.submodules += gate
            forward(self.m, settings, gate.settings)
            self.m.d.comb += gate.i.payload.eq(source.payload)
            self.m.d.comb += gate.i.valid.eq(source.valid & burst.ready)
            self.listen(source, gate.i.ready)
        return burst

    def round(self, name: str) -> Value:
        """A loop's round, from 0. After the loop, how many rounds it ran."""
        return self._loops[name].round

    def only_if(self, name: str, condition: Value) -> None:
        """Skip a group, or leave a loop, unless `condition` holds just before a round."""
        self._loops[name].condition &= condition

    def counter(self, shape: tuple[int, ...], position: int) -> Counter:
        return self._counters.setdefault((shape, position), Counter(shape))

    def outlet(self, sink: stream.Interface) -> Outlet:
        if id(sink.valid) not in self._outlets:
            self._outlets[id(sink.valid)] = Outlet(sink)
            self.m.submodules += self._outlets[id(sink.valid)]
        return self._outlets[id(sink.valid)]

    def listen(self, source: stream.Interface, ready: Value) -> None:
        self._listeners.setdefault(id(source.ready), (source, []))[1].append(ready)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: Any, *details: Any) -> None:
        if error is not None:
            return
        short = {name: s.drain for name, s in self._steps.items() if s.drain > s.plan.drain}
        assert not short, f"these steps need a larger drain in the schedule: {short}"
        # A plain first step is active from reset, so that its input is ready at once.
        start, boot = Signal(), Signal(init=isinstance(self._opening, Loop))
        self.m.d.sync += boot.eq(0)
        self.m.d.comb += start.eq(boot | _chain(self._controls, start))
        for counter in self._counters.values():
            counter.connect(self.m)
        for source, readies in self._listeners.values():
            self.m.d.comb += source.ready.eq(any_of(readies))

    def _control(self, plan: Step | Loop) -> StepControl | LoopControl:
        assert plan.name not in self._steps | self._loops, f"two steps are named {plan.name}"
        if isinstance(plan, Step):
            self._steps[plan.name] = StepControl(self, plan, opens=plan is self._opening)
            return self._steps[plan.name]
        body = [self._control(inner) for inner in plan.steps]
        self._loops[plan.name] = LoopControl(self.m, plan, body)
        return self._loops[plan.name]
