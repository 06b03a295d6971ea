"""Hardware that several steps use in turn."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Elaboratable, Module

from ofdmsync_hdl.parts.multiplexer import StepMultiplexer
from ofdmsync_hdl.parts.timed import Aligned


class Inputs(StepMultiplexer):
    """The inputs of a shared unit, which each step in turn drives with timed operands."""

    def used_by(self, operands: Aligned) -> bool:
        return any(self.driven_during(step.active) for step in operands.flow.step.concurrent)

    def offer(self, operands: Aligned, values: Sequence[Any] | None = None) -> None:
        """Drive the signals with `values`, by default the operands themselves."""
        step = operands.flow.step
        assert not self.used_by(operands), f"step {step.name} uses one unit twice: add another"
        self.drive(step.active, operands.effect(), operands.values if values is None else values)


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

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.unit = self._m
        self._inputs.connect(m)
        return m
