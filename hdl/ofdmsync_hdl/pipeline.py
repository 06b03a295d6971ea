"""A feed-forward pipeline in which one enable moves every stage."""

from amaranth import Module, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import stream

from ofdmsync_hdl.naming import register_name
from ofdmsync_hdl.parts.stages import Stages


class Pipeline(Stages):
    """Makes the registers of a pipeline of `depth` stages between two streams.

    It drives `source.ready` and `sink.valid`; the owner drives `sink.payload` from stage `depth`.
    Data registers have no reset, since `valid` says which of them count.
    """

    def __init__(
        self, m: Module, source: stream.Interface, sink: stream.Interface, depth: int
    ) -> None:
        self._m = m
        self.enable = Signal()
        self.valid = [source.valid, *(Signal(name=f"valid_{n + 1}") for n in range(depth))]
        """`valid[n]` says that the word after n registers is real."""
        m.d.comb += [
            self.enable.eq(sink.ready | ~sink.valid),
            source.ready.eq(self.enable),
            sink.valid.eq(self.valid[-1]),
        ]
        with m.If(self.enable):
            m.d.sync += [self.valid[n + 1].eq(self.valid[n]) for n in range(depth)]

    def register(self, value: Value, shape: ShapeLike = None, name: str | None = None) -> Signal:
        name = register_name(name)
        held = Signal(value.shape() if shape is None else shape, name=name, reset_less=True)
        with self._m.If(self.enable):
            self._m.d.sync += held.eq(value)
        return held
