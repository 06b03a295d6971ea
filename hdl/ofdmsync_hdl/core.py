"""The Amaranth interface of every core, from its config's ports."""

from typing import Generic, TypeVar

from amaranth import Shape
from amaranth.lib import data, stream, wiring

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Field, Port

C = TypeVar("C", bound=CoreConfig)


def shape(field: Field) -> Shape:
    return Shape(field.bits, field.signed)


def layout(port: Port) -> data.StructLayout:
    return data.StructLayout({field.name: shape(field) for field in port.all_fields})


def signature(port: Port) -> stream.Signature:
    return stream.Signature(layout(port))


class Core(wiring.Component, Generic[C]):
    """A component with a stream for each port of its config, under the port's name."""

    def __init__(self, config: C) -> None:
        config.require_runnable(in_rtl=True)
        self.config: C = config
        inputs = {port.name: wiring.In(signature(port)) for port in config.inputs}
        outputs = {port.name: wiring.Out(signature(port)) for port in config.outputs}
        super().__init__(inputs | outputs)
