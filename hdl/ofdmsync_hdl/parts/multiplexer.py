"""Multiplexers with one-hot selects, by which steps take turns at one piece of hardware."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value

from ofdmsync_hdl.parts.stages import parts_of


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


class _Driver(NamedTuple):
    active: Value
    valid: Value
    parts: list[Value]


class StepMultiplexer:
    """Drives `signals` (real, or pairs) and `valid` with the values of whichever step is active."""

    def __init__(self, *signals: Any) -> None:
        self.signals = signals
        self.valid = Signal()
        self._drivers: list[_Driver] = []

    @property
    def used(self) -> bool:
        return bool(self._drivers)

    def driven_during(self, active: Value) -> bool:
        return any(driver.active is active for driver in self._drivers)

    def drive(self, active: Value, valid: Value, values: Sequence[Any]) -> None:
        """Add the values of the step whose flag is `active`, one for each signal."""
        parts = [part for value in values for part in parts_of(value)]
        self._drivers.append(_Driver(active, valid, parts))

    def connect(self, m: Module) -> None:
        if not self.used:
            return
        actives, valids, parts = zip(*self._drivers, strict=True)
        m.d.comb += self.valid.eq(any_of(valids))
        signals = [part for signal in self.signals for part in parts_of(signal)]
        for signal, *values in zip(signals, *parts, strict=True):
            m.d.comb += signal.eq(one_of(list(zip(actives, values, strict=True))))
