"""The I/Q image: how the errors of decisions follow the mirror carriers, from burst to burst."""

from typing import cast

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.equalise import NEAR_BITS, Slicer
from ofdmsync_golden.config.receiver.image import (
    IMAGE_BITS,
    IMAGE_CELLS,
    IMAGE_MEMORY,
    IMAGE_POINT,
    IMAGE_PRIOR,
    IMAGE_SIGNIFICANCE,
)
from ofdmsync_hdl.arithmetic import invert_if, look_up
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.normaliser import leading_zeros, significant
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Aligned, Timed, pair, select


class ImageTracker:
    """Sums a burst's errors, and at its end weighs their mean against that of all earlier ones."""

    def __init__(self, m: Module, slicer: Slicer) -> None:
        self._m, self._slicer = m, slicer
        self._count = Signal(range(IMAGE_CELLS + 1))
        self._sum = Pair.signals(signed(NEAR_BITS + len(self._count) - 1))
        self._mean, self._applied = (Pair.signals(signed(IMAGE_BITS)) for _ in range(2))
        self._knowledge = Signal(range(IMAGE_MEMORY + 1), init=IMAGE_PRIOR)
        self.has_news = FreeRunning(m).register(self._count.any())

    def gather(self, error: Timed, quarters: Timed) -> None:
        """Turn each error that counts to where an image of 1 would put it, and sum them."""
        m = self._m
        turned = select(quarters[0], pair(~error.q, error.i), error).map(invert_if, quarters[1])
        term = Aligned(turned.register())
        with m.If(term.effect() & ~self._count[-1]):
            m.d.sync += self._count.eq(self._count + 1)
            m.d.sync += [a.eq(a + b) for a, b in zip(self._sum, term.values[0], strict=True)]

    def send(self, flow: Flow, sink: stream.Interface, forget: Value) -> None:
        """Say what to remove from the next burst, and be ready for it."""
        m = self._m
        flow.send(sink, image_iq=flow.steady(self._applied.map(lambda part: Mux(forget, 0, part))))
        for pulse, registers in (
            (flow.step.done, (self._count, *self._sum)),
            (flow.step.done & forget, (self._knowledge, *self._mean, *self._applied)),
        ):
            with m.If(pulse):
                m.d.sync += [part.eq(cast(Signal, part).init) for part in registers]

    def learn(self, flow: Flow, grade: Value) -> None:
        """The flow has one word, so what it finds early can be kept in place of being delayed."""
        count, mean = flow.steady(self._count), flow.steady(self._mean)
        gained = (
            count << flow.steady(look_up(self._slicer.snr_octaves, grade)).register()
        ).register()
        knowledge = (gained + self._knowledge).register()
        shift = (_length(knowledge) - _length(gained))[:5].keep()
        select(knowledge >= IMAGE_MEMORY, IMAGE_MEMORY, knowledge).keep(self._knowledge)

        most = count << (NEAR_BITS - 1)
        residual = pair(*(quotient(flow.steady(part), most, IMAGE_POINT) for part in self._sum))
        surprise = (residual + (flow.steady(self._applied) - mean)).register()
        step = ((surprise << 1) >> shift).register().round(1)
        learnt = (step + mean).register().saturate(IMAGE_BITS)
        learnt.keep(self._mean)

        size = learnt.map(significant)
        known = _length(flow.steady(self._knowledge)).value
        evidence = ((_length((size.i | size.q).register()) << 1) + known).register()
        select(evidence >= IMAGE_SIGNIFICANCE, mean, 0).keep(self._applied)


def _length(value: Timed) -> Timed:
    """The bits that an unsigned value needs, two stages later."""
    return (len(value) - value.map(leading_zeros).register()).register()
