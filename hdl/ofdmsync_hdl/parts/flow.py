"""The words of one step, on their way down a pipeline that never stalls."""

from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.parts.timed import Steady, Timed, select

if TYPE_CHECKING:
    from ofdmsync_hdl.parts.sequencer import StepControl


def signal_name(step: str, role: str) -> str:
    return "_".join([*step.split(), role])


class Flow:
    """Counts through a step's indices. What is computed from them forms the step's pipeline."""

    def __init__(self, step: "StepControl", counter: Counter, pace: int) -> None:
        self.m: Module = step.m
        self.step, self.pace, self._counter = step, pace, counter
        self.shape = counter.shape
        self.words = prod(self.shape)
        self.depth = 0
        """The last stage at which a word has an effect."""
        self.indices = tuple(Timed(self, index, 0) for index in counter.indices)
        self._valid = [Signal(name=signal_name(step.name, "valid"))]
        self._rooms: list[Value] = []
        self._running = Signal(init=step.active.init, name=signal_name(step.name, "running"))
        counter.advances.append(self._valid[0])

    @property
    def index(self) -> Timed:
        """The innermost index."""
        return self.indices[-1]

    def starts(self, axes: int = 1) -> Timed:
        """Marks the first word of each run through the last `axes` indices."""
        return Timed(self, self._counter.starts(axes), 0)

    def ends(self, axes: int = 1) -> Timed:
        """Marks the final word of each run through the last `axes` indices."""
        return Timed(self, self._counter.ends(axes), 0)

    @cached_property
    def first(self) -> Timed:
        return self.starts(len(self.shape))

    @cached_property
    def last(self) -> Timed:
        return self.ends(len(self.shape))

    def steady(self, value: Any) -> Timed:
        """A constant, or a register that does not change during this step, as a timed value."""
        return Steady(self, value if isinstance(value, Pair) else Value.cast(value), 0)

    def send(self, sink: stream.Interface, **fields: Any) -> None:
        """Put a word on a stream wherever the fields count. The flow pauses if the stream does.

        A complex value fills `i` and `q` if it is named `iq`, and `x_i` and `x_q` if `x_iq`. Fields
        left out are zero, but `last` marks the flow's final word.
        """
        named: dict[str, Any] = {"last": self.last}
        for name, value in fields.items():
            if name.endswith("iq"):
                named |= {f"{name[:-2]}i": value.i, f"{name[:-2]}q": value.q}
            else:
                named[name] = value
        named["last"] = self.timed(named["last"])
        outlet = self.step.sequencer.outlet(sink)
        outlet.send(named)
        self._rooms.append(outlet.room)

    def through(
        self,
        sink: stream.Interface,
        source: stream.Interface,
        words: int | tuple[int, ...] | None = None,
        /,
        **fields: Any,
    ) -> "Received":
        """Send to a kernel, and receive its answer: by default, as many words as this flow has."""
        self.send(sink, **fields)
        return self.step.receive(source, self.shape if words is None else words)

    def report(self, sink: stream.Interface, status: Any, **fields: Any) -> None:
        """Send a `result` word. Its fields are zero if the status is SHORT or SILENT."""
        status = self.timed(status).register()
        blank = ((status == Status.SHORT) | (status == Status.SILENT)).register()
        shown = {name: select(blank, 0, value) for name, value in fields.items()}
        self.send(sink, status=status, **shown)

    def valid(self, stage: int) -> Value:
        """Whether there is a word at `stage`."""
        while len(self._valid) <= stage:
            self._valid.append(self._delayed_pulse(self._valid[-1]))
        return self._valid[stage]

    def extend(self, stage: int) -> None:
        """Make the step last until its final word has passed `stage`."""
        self.depth = max(self.depth, stage)

    def require_pace(self, pace: int) -> None:
        assert self.pace >= pace or self.words == 1, f"step {self.step.name} needs pace={pace}"

    def connect(self) -> Value:
        """Build the control. The answer pulses as the final word passes `depth`."""
        closing = self._issue(self._running & Cat(1, self._rooms).all() & self._rested())
        self.m.d.sync += self._running.eq(self.step.start | (self._running & ~closing))
        for _ in range(self.depth):
            closing = self._delayed_pulse(closing)
        return closing

    def _issue(self, allowed: Value) -> Value:
        """Start words when `allowed`. The answer pulses with the end of the flow."""
        self.m.d.comb += self._valid[0].eq(allowed)
        return allowed & self.last.value

    def _rested(self) -> Value:
        if self.pace == 1 or self.words == 1:
            return Const(1)
        rest, rested = Signal(range(self.pace)), Signal(init=1)
        with self.m.If(self._valid[0]):
            self.m.d.sync += [rest.eq(self.pace - 2), rested.eq(0)]
        with self.m.Elif(~rested):
            self.m.d.sync += [rest.eq(rest - 1), rested.eq(rest == 0)]
        return rested

    def _delayed_pulse(self, pulse: Value) -> Signal:
        later = Signal(name=signal_name(self.step.name, "pulse"))
        self.m.d.sync += later.eq(pulse)
        return later

    def timed(self, value: Any) -> Timed:
        return value if isinstance(value, Timed) else self.steady(value)


class Received(Flow):
    """A known number of words from a stream. `flow["name"]` is a field."""

    def __init__(
        self, step: "StepControl", counter: Counter, pace: int, source: stream.Interface
    ) -> None:
        super().__init__(step, counter, pace)
        self._source = source
        self._word = Signal(
            source.payload.shape(), reset_less=True, name=signal_name(step.name, "word")
        )
        self.ready = Signal()

    def __getitem__(self, name: str) -> Timed:
        return Timed(self, self._word[name], 1)

    def pair(self, prefix: str = "") -> Timed:
        """The fields `<prefix>i` and `<prefix>q`."""
        return Timed(self, Pair.of(self._word, prefix), 1)

    def _issue(self, allowed: Value) -> Value:
        self.m.d.comb += self.ready.eq(allowed)
        self.m.d.sync += self._word.eq(self._source.payload)
        return super()._issue(allowed & self._source.valid)


class Burst(Received):
    """The first words of a burst of any length.

    `status` is OK, SHORT or LONG, from the end of this step until the end of the next burst.
    """

    def __init__(
        self, step: "StepControl", counter: Counter, pace: int, source: stream.Interface, pad: bool
    ) -> None:
        super().__init__(step, counter, pace, source)
        self._pad = pad
        self.status = Signal(range(Status.LONG + 1))
        self.complete = self.status != Status.SHORT

    def _issue(self, allowed: Value) -> Value:
        m, source, final = self.m, self._source, self.last.value
        full, padding = Signal(), Signal()
        moves = self.ready & source.valid
        ending = moves & source.payload.last
        m.d.comb += self.ready.eq(allowed & ~padding)
        m.d.comb += self._valid[0].eq((moves & ~full) | (allowed & padding))
        m.d.sync += self._word.eq(Mux(padding, 0, Value.cast(source.payload)))
        with m.If(ending):
            verdict = Mux(full, Status.LONG, Mux(final, Status.OK, Status.SHORT))
            m.d.sync += [self.status.eq(verdict), full.eq(0)]
        with m.Elif(moves & final):
            m.d.sync += full.eq(1)
        if not self._pad:
            self._counter.clears.append(self.step.done)
            return ending
        with m.If(ending | (allowed & padding)):
            m.d.sync += padding.eq(~full & ~final)
        return (ending & (full | final)) | (allowed & padding & final)
