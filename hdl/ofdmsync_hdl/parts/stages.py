"""Pipeline registers and complex values: what the arithmetic parts are built from."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.hdl import ShapeLike

from ofdmsync_hdl.naming import register_name, source_name


class Pair(NamedTuple):
    """A complex value, as its in-phase and quadrature words."""

    i: Value
    q: Value

    @classmethod
    def of(cls, payload: Any, prefix: str = "") -> "Pair":
        """The fields `<prefix>i` and `<prefix>q` of a word."""
        return cls(payload[f"{prefix}i"], payload[f"{prefix}q"])

    @classmethod
    def signals(cls, shape: ShapeLike, name: str | None = None) -> "Pair":
        name = name or source_name()
        return _told_apart(Signal(shape, name=name), Signal(shape, name=name))

    @classmethod
    def unpack(cls, word: Value) -> "Pair":
        """The signed halves of `Cat(i, q)`."""
        return cls(word[: len(word) // 2].as_signed(), word[len(word) // 2 :].as_signed())

    def map(self, function: Callable[..., Value], *arguments: Any) -> "Pair":
        """`function(part, *arguments)` of both parts."""
        return _told_apart(function(self.i, *arguments), function(self.q, *arguments))


class Stages(Protocol):
    """A maker of pipeline registers: a `Pipeline`, or `FreeRunning`."""

    enable: Value = Const(1)

    def register(self, value: Value, shape: ShapeLike = None, name: str | None = None) -> Signal:
        """`value` one stage later. The register is named after the variable that takes it."""

    def delay(self, value: Value, stages: int, name: str | None = None) -> Value:
        for _ in range(stages):
            value = self.register(value, name=name)
        return value


class FreeRunning(Stages):
    """Registers with no enable and no reset, for a pipeline that never stalls."""

    def __init__(self, m: Module, step: str = "") -> None:
        self._m, self._step = m, step

    def register(self, value: Value, shape: ShapeLike = None, name: str | None = None) -> Signal:
        name = register_name(name, self._step)
        held = Signal(value.shape() if shape is None else shape, name=name, reset_less=True)
        self._m.d.sync += held.eq(value)
        return held


def parts_of(value: Any) -> tuple[Value, ...]:
    """I and Q of a complex value, or a real value alone."""
    return tuple(value) if isinstance(value, Pair) else (value,)


def part_by_part(function: Callable[..., Value], *values: Any) -> Any:
    """`function` of real values, or of each part of complex ones; a real one serves both parts."""
    if not any(isinstance(value, Pair) for value in values):
        return function(*values)
    pairs = [value if isinstance(value, Pair) else (value, value) for value in values]
    return _told_apart(*(function(*parts) for parts in zip(*pairs, strict=True)))


def _told_apart(i: Value, q: Value) -> Pair:
    """Two new signals of one name become `<name>_i` and `<name>_q`."""
    if isinstance(i, Signal) and isinstance(q, Signal) and i is not q and i.name == q.name:
        i.name, q.name = f"{i.name}_i", f"{q.name}_q"
    return Pair(i, q)


def delayed_flag(m: Module, flag: Value, clocks: int = 1) -> Value:
    """`flag` some clocks later, through registers that a reset clears."""
    line = Signal(clocks, name=source_name("flags"))
    m.d.sync += line.eq(Cat(flag, line))
    return line[-1]
