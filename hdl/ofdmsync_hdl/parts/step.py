"""The control of one step of a schedule, and the counters and stream ends that steps share."""

from typing import Protocol

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Step, axes
from ofdmsync_hdl.naming import named, stream_name
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.multiplexer import any_of
from ofdmsync_hdl.parts.outlet import Outlet


def signal_name(step: str, role: str) -> str:
    return "_".join([*step.split(), role])


class Resources:
    """What the steps of one sequencer share, while they do not overlap."""

    def __init__(self, m: Module) -> None:
        self.m = m
        self._counters: dict[tuple[tuple[int, ...], int, str], Counter] = {}
        self._outlets: dict[int, Outlet] = {}
        self._readies: dict[int, tuple[stream.Interface, list[Value]]] = {}

    def counter(self, shape: tuple[int, ...], flow_number: int, owner: str, name: str) -> Counter:
        """Flows that run together, in one step or in overlapping ones, have their own counters.

        Each has the `name` of the first flow that asks for it.
        """
        return self._counters.setdefault((shape, flow_number, owner), Counter(shape, name))

    def outlet(self, sink: stream.Interface) -> Outlet:
        if id(sink.valid) not in self._outlets:
            self._outlets[id(sink.valid)] = named(Outlet(sink), f"{stream_name(sink)}_outlet")
            self.m.submodules += self._outlets[id(sink.valid)]
        return self._outlets[id(sink.valid)]

    def accept(self, source: stream.Interface, ready: Value) -> None:
        """Make `source.ready` high whenever `ready` is."""
        self._readies.setdefault(id(source.ready), (source, []))[1].append(ready)

    def connect(self) -> None:
        for counter in self._counters.values():
            counter.connect(self.m)
        for source, readies in self._readies.values():
            self.m.d.comb += source.ready.eq(any_of(readies))


class Draining(Protocol):
    """What a step needs of a flow: the depth of its pipeline, and a pulse when that is empty."""

    depth: int
    is_fed: bool
    """Whether its words come from a stream, and so perhaps from another flow of the step."""

    def connect(self) -> Value: ...


class StepControl:
    """`start` pulses on the clock before the step is `active`, and `done` on its last one."""

    def __init__(self, resources: Resources, plan: Step, active_at_reset: bool) -> None:
        self.m, self.resources, self.plan, self.name = resources.m, resources, plan, plan.name
        self.start = Signal(name=signal_name(plan.name, "start"))
        self.active = Signal(name=signal_name(plan.name, "active"), init=active_at_reset)
        self.done = Signal(name=signal_name(plan.name, "done"))
        self.flows: list[Draining] = []
        self.concurrent = [self]
        """The steps that may be active while this one is."""

    def add(self, flow: Draining, words: int | tuple[int, ...]) -> Counter:
        """Make the step wait for `flow`, and give that a counter of `words`."""
        self.flows.append(flow)
        owner = self.name if self.plan.lead else ""
        return self.resources.counter(axes(words), len(self.flows), owner, self.flow_name)

    @property
    def flow_name(self) -> str:
        """What the signals of the flow that was added last are called."""
        return self.name if len(self.flows) == 1 else f"{self.name} flow{len(self.flows)}"

    @property
    def drain(self) -> int:
        """The clocks that its pipeline needs to empty, if each flow feeds the next that is fed."""
        clocks = [(flow.is_fed, flow.depth + 1 + OUTLET_CLOCKS) for flow in self.flows]
        counting = max((n for is_fed, n in clocks if not is_fed), default=0)
        return counting + sum(n for is_fed, n in clocks if is_fed) - OUTLET_CLOCKS

    def connect(self, start: Value) -> Value:
        """Build the control. The answer pulses once every flow has drained, or after `lead`."""
        m = self.m
        assert self.flows, f"step {self.name} is in the schedule, but does nothing"
        drained: Value = Cat(flow.connect() for flow in self.flows)
        if len(self.flows) > 1:
            earlier = Signal(len(self.flows), name=signal_name(self.name, "drained"))
            drained |= earlier
            m.d.sync += earlier.eq(Mux(drained.all(), 0, drained))
        m.d.comb += self.start.eq(start)
        m.d.sync += [
            self.done.eq(drained.all()),
            self.active.eq(start | (self.active & ~self.done)),
        ]
        return self._after(self.plan.lead) if self.plan.lead else self.done

    def _after(self, clocks: int) -> Value:
        """`start`, so many clocks later."""
        at_reset, name = self.active.init, signal_name(self.name, "lead")
        left = Signal(range(clocks + 1), init=at_reset * (clocks - 1), name=f"{name}_left")
        passed = Signal(init=at_reset and clocks == 1, name=f"{name}_passed")
        self.m.d.sync += [
            left.eq(Mux(self.start, clocks - 1, left - left.any())),
            passed.eq(self.start if clocks == 1 else left == 1),
        ]
        return passed
