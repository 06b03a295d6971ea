"""Values that know their pipeline stage, so that operands line up by themselves."""

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from amaranth import Mux, Signal, Value

from ofdmsync_hdl import arithmetic
from ofdmsync_hdl.parts.stages import FreeRunning, Pair

if TYPE_CHECKING:
    from ofdmsync_hdl.parts.flow import Flow


def parts_of(value: Any) -> tuple[Value, ...]:
    return tuple(value) if isinstance(value, Pair) else (value,)


def part_by_part(function: Callable[..., Value], *values: Any) -> Any:
    """`function` of real values, or of each part of complex ones; a real one serves both parts."""
    if not any(isinstance(value, Pair) for value in values):
        return function(*values)
    pairs = [value if isinstance(value, Pair) else (value, value) for value in values]
    return Pair(*(function(*parts) for parts in zip(*pairs, strict=True)))


def _binary(function: Callable[[Any, Any], Value]) -> Callable[["Timed", Any], "Timed"]:
    return lambda self, other: self.map(function, other)


class Timed:
    """A real or complex value of a flow's word, `stage` clocks after the word's index.

    Operators and methods are combinational, and work on each part of a complex value: `register`
    cuts the path. Other operands may be timed, or else steady during the step: integers and plain
    signals. Keep the timed operand on the left of a plain signal.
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
            register = FreeRunning(self.flow.m).register
            self._delayed.append(part_by_part(register, self._delayed[-1]))
        return self._delayed[stage - self.stage]

    def register(self, stages: int = 1) -> "Timed":
        return Timed(self.flow, self.at(self.stage + stages), self.stage + stages, self.gates)

    def map(self, function: Callable[..., Value], *others: Any) -> "Timed":
        """`function(part, *others)` of each part."""
        return combine(lambda *values: part_by_part(function, *values), self, *others)

    def when(self, condition: "Timed") -> "Timed":
        """The same value, which counts only where `condition` holds."""
        both = Aligned(self, condition)
        return Timed(self.flow, both.values[0], both.stage, (*both.gates, condition))

    def keep(self, into: Any = None) -> Any:
        """A register (or a `Pair` of them) with the latest value that counted, for later steps."""
        if into is None:
            into = part_by_part(lambda part: Signal(part.shape(), name="kept"), self.value)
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
        return combine(lambda value: value.i, self)

    @property
    def q(self) -> "Timed":
        return combine(lambda value: value.q, self)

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
    __lt__ = _binary(operator.lt)
    __le__ = _binary(operator.le)
    __gt__ = _binary(operator.gt)
    __ge__ = _binary(operator.ge)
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

    def effect(self, lasting: int = 0) -> Value:
        """High when the operands count. The step outlasts this stage, and `lasting` more."""
        self.flow.extend(self.stage + lasting)
        valid = self.flow.valid(self.stage)
        for gate in self.gates:
            valid = valid & gate.at(self.stage)
        return valid

    def result(self, value: Any, stages: int = 0) -> Any:
        """`value` as timed, `stages` later; a plain tuple or list gives a tuple of them."""
        if isinstance(value, tuple | list) and not isinstance(value, Pair):
            return tuple(self.result(item, stages) for item in value)
        return Timed(self.flow, value, self.stage + stages, self.gates)


def combine(function: Callable[..., Any], *operands: Any) -> Any:
    """A combinational `function` of plain values, applied to timed ones."""
    aligned = Aligned(*operands)
    return aligned.result(function(*aligned.values))


def staged(stages: int, function: Callable[..., Any], *operands: Any) -> Any:
    """`function(pipe, *values)`, which takes `stages`, applied to timed values."""
    aligned = Aligned(*operands)
    return aligned.result(function(FreeRunning(aligned.flow.m), *aligned.values), stages)


def pair(i: Any, q: Any) -> Timed:
    """A complex value from its parts."""
    return combine(lambda *parts: Pair(*map(Value.cast, parts)), i, q)


def select(condition: Any, chosen: Any, otherwise: Any) -> Timed:
    return combine(lambda *values: part_by_part(Mux, *values), condition, chosen, otherwise)
