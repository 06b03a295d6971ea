"""A flow, which is a step's words on their way down a pipeline that never stalls, and its values.

A flow counts through its step's indices, one word at a time. Whatever is computed from them is a
`Timed` value, which knows its flow and its pipeline stage, so that operands line up by themselves.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from math import prod
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.parts.schedule import Take
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl import arithmetic
from ofdmsync_hdl.naming import source_name
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, part_by_part, parts_of
from ofdmsync_hdl.parts.step import StepControl, signal_name


def _binary(function: Callable[[Any, Any], Value]) -> Callable[["Timed", Any], "Timed"]:
    return lambda self, other: self.map(function, other)


def _comparison(function: Callable[[Any, Any], Value]) -> Callable[["Timed", Any], "Timed"]:
    def compare(value: Value, limit: Any) -> Value:
        if not isinstance(limit, int):
            return function(value, limit)
        is_above = arithmetic.at_least(value, limit + (function in (operator.gt, operator.le)))
        return is_above if function in (operator.gt, operator.ge) else ~is_above

    return _binary(compare)


class Timed:
    """A real or complex value of a flow's word, `stage` clocks after the word's index.

    Operators and methods are combinational, and work on each part of a complex value: `register`
    cuts the path. A value counts on the words for which it is valid: all of them, unless `when`
    has gated it.

    Other operands may be timed, or else steady during the step: integers and plain signals. Keep
    the timed operand on the left of a plain signal.
    """

    def __init__(self, flow: "Flow", value: Any, stage: int, gates: Sequence["Timed"] = ()) -> None:
        self.flow, self.value, self.stage = flow, value, stage
        self.gates = tuple({id(gate): gate for gate in gates}.values())
        """The value counts only for words on which all of these bits are set."""
        self._delayed = [value]

    def at(self, stage: int) -> Any:
        """The plain value, delayed to `stage`."""
        assert stage >= self.stage, "a value cannot be had before its stage"
        while len(self._delayed) <= stage - self.stage:
            register = FreeRunning(self.flow.m, self.flow.step.name).register
            self._delayed.append(part_by_part(register, self._delayed[-1]))
        return self._delayed[stage - self.stage]

    def register(self, stages: int = 1) -> "Timed":
        return Timed(self.flow, self.at(self.stage + stages), self.stage + stages, self.gates)

    def map(self, function: Callable[..., Value], *others: Any) -> "Timed":
        """`function(part, *others)` of each part."""
        operands = Aligned(self, *others)
        return operands.result(part_by_part(function, *operands.values))

    def when(self, condition: "Timed") -> "Timed":
        """The same value, which counts only where `condition` holds."""
        both = Aligned(self, condition)
        return Timed(self.flow, both.values[0], both.stage, (*both.gates, condition))

    def keep(self, into: Any = None) -> Any:
        """A register (or a `Pair` of them) with the latest value that counted, for later steps."""
        if into is None:
            name = signal_name(self.flow.step.name, source_name(variables=1))
            into = part_by_part(lambda part: Signal(part.shape(), name=name), self.value)
        with self.flow.m.If(Aligned(self).effect()):
            for register, part in zip(parts_of(into), parts_of(self.value), strict=True):
                self.flow.m.d.sync += register.eq(part)
        return into

    def previous(self) -> "Timed":
        """The value of the latest earlier word that counted, which may be of an earlier run."""
        return Timed(self.flow, self.keep(), self.stage, self.gates)

    def round(self, shift: int) -> "Timed":
        """As `round_shift`; a negative `shift` appends zeros."""
        return self.map(arithmetic.round_shift, shift) if shift > 0 else self << -shift

    def saturate(self, bits: int) -> "Timed":
        return self.map(arithmetic.saturate, bits)

    def narrow(self, shift: int, bits: int) -> "Timed":
        """Rounded, then saturated, with a register after each."""
        return self.round(shift).register().saturate(bits).register()

    def overflows(self, bits: int) -> "Timed":
        """Whether `saturate` changes any part."""
        flags = self.map(arithmetic.overflows, bits)
        return flags.i | flags.q if self.is_complex else flags

    def wrap(self, bits: int) -> "Timed":
        """The low bits as a signed word: for angles, and for values known to fit."""
        return self.map(lambda part: part[:bits].as_signed() if len(part) > bits else part)

    @property
    def is_complex(self) -> bool:
        return isinstance(self.value, Pair)

    @property
    def i(self) -> "Timed":
        return Timed(self.flow, self.value.i, self.stage, self.gates)

    @property
    def q(self) -> "Timed":
        return Timed(self.flow, self.value.q, self.stage, self.gates)

    def __len__(self) -> int:
        return max(map(len, parts_of(self.value)))

    def __getitem__(self, bits: int | slice) -> "Timed":
        return self.map(operator.getitem, bits)

    def __lshift__(self, shift: Any) -> "Timed":
        return self.map(Value.shift_left if isinstance(shift, int) else operator.lshift, shift)

    def __rshift__(self, shift: Any) -> "Timed":
        return self.map(Value.shift_right if isinstance(shift, int) else operator.rshift, shift)

    def __neg__(self) -> "Timed":
        return self.map(operator.neg)

    def __invert__(self) -> "Timed":
        return self.map(operator.invert)

    def __abs__(self) -> "Timed":
        return self.map(abs)

    def __bool__(self) -> bool:
        raise TypeError("a timed value is not known at elaboration: use `select` or `when`")

    __add__ = __radd__ = _binary(operator.add)
    __sub__ = _binary(operator.sub)
    __rsub__ = _binary(lambda a, b: b - a)
    __and__ = _binary(operator.and_)
    __or__ = _binary(operator.or_)
    __xor__ = _binary(operator.xor)
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _binary(operator.eq)  # type: ignore[assignment]
    __ne__ = _binary(operator.ne)  # type: ignore[assignment]


class Steady(Timed):
    """A value that does not change during its step, and so needs no delay."""

    def at(self, stage: int) -> Any:
        return self.value


class Aligned:
    """Operands of one flow, as plain values at the stage of the latest, or at `earliest`."""

    def __init__(self, *operands: Any, earliest: int = 0) -> None:
        timed = [operand for operand in operands if isinstance(operand, Timed)]
        assert timed, "one operand must be timed: use `flow.steady(value)`"
        self.flow = timed[0].flow
        assert all(operand.flow is self.flow for operand in timed), (
            "operands belong to different flows: pass values on by a buffer or by `keep`"
        )
        self.stage = max(earliest, *(operand.stage for operand in timed))
        self.gates = [gate for operand in timed for gate in operand.gates]
        self.values = [x.at(self.stage) if isinstance(x, Timed) else x for x in operands]

    def effect(self) -> Value:
        """The enable for a use of the operands: high when they count. The step waits for it."""
        self.flow.extend(self.stage)
        valid = self.flow.valid(self.stage)
        for gate in self.gates:
            valid = valid & gate.at(self.stage)
        return valid

    def result(self, value: Any, stages: int = 0) -> Any:
        """`value` as timed, `stages` later; a plain tuple or list gives a tuple of them."""
        if isinstance(value, tuple | list) and not isinstance(value, Pair):
            return tuple(self.result(item, stages) for item in value)
        return Timed(self.flow, value, self.stage + stages, self.gates)


class Flow:
    """Counts through a step's indices. What is computed from them forms the step's pipeline."""

    is_fed = False

    def __init__(self, step: StepControl, words: int | tuple[int, ...], pace: int) -> None:
        self.m, self.step, self.pace = step.m, step, pace
        self._counter = counter = step.add(self, words)
        self.name, self.shape = step.flow_name, counter.shape
        self.words = prod(self.shape)
        self.depth = 0
        """The last stage at which a word is written, summed or sent."""
        self.indices = tuple(Timed(self, index, 0) for index in counter.indices)
        self._valid = [Signal(name=signal_name(self.name, "valid"))]
        self._rooms: list[Value] = []
        self._running = Signal(init=step.active.init, name=signal_name(self.name, "running"))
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
        outlet, step = self.step.resources.outlet(sink), self.step
        unknown = set(named) - set(outlet.fields)
        assert not unknown, f"the stream has no field {unknown}, only {outlet.fields}"
        assert not outlet.inputs.driven_during(step.active), f"step {step.name} uses a stream twice"
        word = Aligned(*(named.get(name, 0) for name in outlet.fields))
        outlet.inputs.drive(step.active, word.effect(), word.values)
        outlet.reserve(word.stage, word.flow.pace, word.flow.words)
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
        return Received(self.step, self.shape if words is None else words, 1, source)

    def report(self, sink: stream.Interface, status: Any, **fields: Any) -> None:
        """Send a `result` word. Its fields are zero if the status is SHORT or SILENT."""
        status = self.timed(status).register()
        blank = ((status == Status.SHORT) | (status == Status.SILENT)).register()
        shown = {name: blank.map(Mux, 0, value) for name, value in fields.items()}
        self.send(sink, status=status, **shown)

    def valid(self, stage: int) -> Value:
        """Whether there is a word at `stage`."""
        while len(self._valid) <= stage:
            self._valid.append(self._delayed_pulse(self._valid[-1], f"valid_{len(self._valid)}"))
        return self._valid[stage]

    def extend(self, stage: int) -> None:
        """Make the step last until its final word has passed `stage`."""
        self.depth = max(self.depth, stage)

    def require_pace(self, pace: int) -> None:
        assert self.pace >= pace or self.words == 1, f"step {self.step.name} needs pace={pace}"

    def connect(self) -> Value:
        """Build the control. The answer pulses as the final word passes `depth`."""
        closing = self._issue(self._running & Cat(1, self._rooms).all() & self._paced())
        self.m.d.sync += self._running.eq(self.step.start | (self._running & ~closing))
        for stage in range(self.depth):
            closing = self._delayed_pulse(closing, f"closing_{stage + 1}")
        return closing

    def _issue(self, allowed: Value) -> Value:
        """Start words when `allowed`. The answer pulses with the end of the flow."""
        self.m.d.comb += self._valid[0].eq(allowed)
        return allowed & self.last.value

    def _paced(self) -> Value:
        """High once `pace` clocks have passed since the latest word."""
        if self.pace == 1 or self.words == 1:
            return Const(1)
        countdown = Signal(range(self.pace), name=signal_name(self.name, "countdown"))
        elapsed = Signal(init=1, name=signal_name(self.name, "elapsed"))
        with self.m.If(self._valid[0]):
            self.m.d.sync += [countdown.eq(self.pace - 2), elapsed.eq(0)]
        with self.m.Elif(~elapsed):
            self.m.d.sync += [countdown.eq(countdown - 1), elapsed.eq(countdown == 0)]
        return elapsed

    def _delayed_pulse(self, pulse: Value, role: str) -> Signal:
        later = Signal(name=signal_name(self.name, role))
        self.m.d.sync += later.eq(pulse)
        return later

    def timed(self, value: Any) -> Timed:
        return value if isinstance(value, Timed) else self.steady(value)


class Received(Flow):
    """A known number of words from a stream. `flow["name"]` is a field."""

    is_fed = True

    def __init__(
        self, step: StepControl, words: int | tuple[int, ...], pace: int, source: stream.Interface
    ) -> None:
        super().__init__(step, words, pace)
        self._source = source
        self._word: Any = Signal(
            source.payload.shape(), reset_less=True, name=signal_name(self.name, "word")
        )
        self.ready = Signal(name=signal_name(self.name, "ready"))
        step.resources.accept(source, self.ready)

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

    def __init__(self, step: StepControl, take: Take, source: stream.Interface) -> None:
        super().__init__(step, take.words, take.pace, source)
        self._pad = take.pad
        self.status = Signal(range(Status.LONG + 1), name=signal_name(self.name, "status"))
        self.complete = self.status != Status.SHORT

    def _issue(self, allowed: Value) -> Value:
        m, source, final = self.m, self._source, self.last.value
        full, padding = Signal(), Signal()  # words are being dropped; zeros are being added
        moves = self.ready & source.valid
        ending = moves & source.payload.last
        m.d.comb += self.ready.eq(allowed & ~padding)
        m.d.comb += self._valid[0].eq((moves & ~full) | (allowed & padding))
        m.d.sync += self._word.eq(Mux(padding, 0, Value.cast(source.payload)))
        with m.If(ending):
            status = Mux(full, Status.LONG, Mux(final, Status.OK, Status.SHORT))
            m.d.sync += [self.status.eq(status), full.eq(0)]
        with m.Elif(moves & final):
            m.d.sync += full.eq(1)
        if not self._pad:
            self._counter.clears.append(self.step.done)
            return ending
        with m.If(ending | (allowed & padding)):
            m.d.sync += padding.eq(~full & ~final)
        return (ending & (full | final)) | (allowed & padding & final)
