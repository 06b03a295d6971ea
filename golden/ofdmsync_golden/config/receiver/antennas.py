"""The antenna axis of the ports between stages: the fields `rx0_<name>`, `rx1_<name>` and on."""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, split_antenna


def on_antennas(*fields: Field, count: int = 1) -> tuple[Field, ...]:
    """The fields once for each antenna. Between stages, even a lone one has its prefix."""
    return tuple(replace(each, name=f"rx{n}_{each.name}") for n in range(count) for each in fields)


def name_on(antenna: int, name: str) -> str:
    """A field's name on another antenna; the same, if all share it."""
    prefix, rest = split_antenna(name)
    return f"rx{antenna}_{rest}" if prefix else name


def public_name(name: str, antennas: int) -> str:
    """What a core's own ports call a field."""
    return name.removeprefix("rx0_") if antennas == 1 else name


def for_antennas(port: Port, count: int) -> Port:
    """The port with that many antennas. Their fields stand together, antenna by antenna."""
    own = [each for each in port.fields if each.name.startswith("rx0_")]
    shared = [each for each in port.fields if not split_antenna(each.name)[0]]
    lanes = [replace(each, name=name_on(n, each.name)) for n in range(count) for each in own]
    first = port.fields.index(own[0]) if own else 0
    return replace(port, fields=(*shared[:first], *lanes, *shared[first:]))


@dataclass(frozen=True, kw_only=True)
class PerAntennaConfig(CoreConfig):
    """A copy of a stage for each antenna. The stage's clocks must not depend on the values."""

    stage: CoreConfig
    antennas: int

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return tuple(for_antennas(port, self.antennas) for port in self.stage.inputs)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        return tuple(for_antennas(port, self.antennas) for port in self.stage.outputs)

    @property
    def timing(self) -> Timing:
        return self.stage.timing
