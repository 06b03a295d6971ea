"""The antenna axis: a copy of a stage for each antenna, and each antenna's fields of a word."""

from collections.abc import Sequence
from typing import Any, TypeVar

from amaranth import Array, Module, Value

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.receiver.antennas import PerAntennaConfig, name_on
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.timed import Timed, combine
from ofdmsync_hdl.streams import forward

T = TypeVar("T")


class PerAntenna(Core[PerAntennaConfig]):
    """The copies keep in step, so any one's handshake and shared fields serve for all."""

    def __init__(self, stage: type[Core[Any]], config: PerAntennaConfig) -> None:
        super().__init__(config)
        self._stage = stage

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        for antenna in range(c.antennas):
            m.submodules[f"rx{antenna}"] = copy = self._stage(c.stage)
            for port in c.stage.inputs + c.stage.outputs:
                inner, outer = getattr(copy, port.name), getattr(self, port.name)
                names = {field.name: name_on(antenna, field.name) for field in port.all_fields}
                if port in c.stage.inputs:
                    forward(m, outer, inner, **{x: outer.payload[y] for x, y in names.items()})
                else:
                    forward(m, inner, outer, **{y: inner.payload[x] for x, y in names.items()})
        return m


def per_antenna(stage: type[Core[Any]], config: CoreConfig, antennas: int) -> Any:
    """The stage, with its ports for so many antennas."""
    if antennas == 1:
        return stage(config)
    return PerAntenna(stage, PerAntennaConfig(stage=config, antennas=antennas))


def polar_parts(word: Any, antennas: int) -> list[Any]:
    """The level and the angle of each antenna in turn, from a payload or from a received flow."""
    return [word[f"rx{n}_{name}"] for n in range(antennas) for name in ("level", "angle")]


def in_pairs(parts: Sequence[T]) -> list[tuple[T, T]]:
    return list(zip(parts[::2], parts[1::2], strict=True))


def of_antenna(antenna: Timed, parts: Sequence[Timed]) -> tuple[Timed, Timed]:
    """One of the pairs in `parts`: a stage later, unless there is no choice."""
    if len(parts) == 2:
        return parts[0], parts[1]
    first, second = (
        combine(lambda n, *each: Value.cast(Array(each)[n]), antenna, *parts[k::2]).register()
        for k in range(2)
    )
    return first, second
