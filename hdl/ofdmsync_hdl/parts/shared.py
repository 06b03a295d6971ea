"""Hardware that several steps use in turn."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value

from ofdmsync_hdl.parts.timed import Aligned, parts_of


def any_of(bits: Iterable[Value]) -> Value:
    return Cat(bits).any()


def one_of(choices: Sequence[tuple[Value, Any]]) -> Value:
    """The value whose select is high; at most one is. With none, any of the values.

    As a tree of multiplexers, it costs nothing where steps give the same value.
    """
    if len(choices) == 1:
        return choices[0][1]
    some, others = choices[: len(choices) // 2], choices[len(choices) // 2 :]
    return Mux(any_of(select for select, _ in some), one_of(some), one_of(others))


class Inputs:
    """Signals that each step in turn drives with its own operands."""

    def __init__(self, *signals: Any) -> None:
        self.signals = signals
        self.valid = Signal()
        self._uses: list[tuple[Value, Value, list[Value]]] = []

    @property
    def used(self) -> bool:
        return bool(self._uses)

    def used_by(self, operands: Aligned) -> bool:
        return any(active is operands.flow.step.active for active, _, _ in self._uses)

    def offer(self, operands: Aligned, values: Sequence[Any] | None = None) -> None:
        """Drive the signals with `values`, by default the operands themselves."""
        step = operands.flow.step
        assert not self.used_by(operands), f"step {step.name} uses one unit twice: add another"
        values = operands.values if values is None else values
        parts = [part for value in values for part in parts_of(value)]
        self._uses.append((step.active, operands.effect(), parts))

    def connect(self, m: Module) -> None:
        if not self.used:
            return
        m.d.comb += self.valid.eq(any_of(valid for _, valid, _ in self._uses))
        signals = [part for signal in self.signals for part in parts_of(signal)]
        for signal, *values in zip(signals, *(parts for _, _, parts in self._uses), strict=True):
            selects = (active for active, _, _ in self._uses)
            m.d.comb += signal.eq(one_of(list(zip(selects, values, strict=True))))


class Shared(Elaboratable):
    """One copy of a pipeline, which any number of steps call, each once, on timed operands.

    `build(m, valid, *inputs)` gives its outputs, `stages` later. `inputs` are signals or pairs of
    them. Operands must come at least `pace` clocks apart.
    """

    def __init__(self, build: Callable[..., Any], *inputs: Any, stages: int, pace: int = 1) -> None:
        self._m, self._inputs = Module(), Inputs(*inputs)
        self._stages, self._pace = stages, pace
        self._outputs = build(self._m, self._inputs.valid, *inputs)

    def __call__(self, *operands: Any) -> Any:
        aligned = Aligned(*operands)
        if not aligned.gates:
            aligned.flow.require_pace(self._pace)
        self._inputs.offer(aligned)
        return aligned.result(self._outputs, self._stages)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unit = self._m
        self._inputs.connect(m)
        return m
