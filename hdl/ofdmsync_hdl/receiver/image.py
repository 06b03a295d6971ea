"""The I/Q image: how the errors of decisions follow the mirror carriers, from burst to burst."""

from functools import partial, reduce
from typing import cast

from amaranth import Cat, Module, Mux, Signal, Value, signed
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
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, part_by_part
from ofdmsync_hdl.parts.timed import Aligned, Timed, pair, select


class _Image:
    """One antenna's sums of the open burst, and what earlier bursts have shown."""

    def __init__(self, m: Module) -> None:
        self.count = Signal(range(IMAGE_CELLS + 1))
        self.sum = Pair.signals(signed(NEAR_BITS + len(self.count) - 1))
        self.mean, self.applied = (Pair.signals(signed(IMAGE_BITS)) for _ in range(2))
        self.knowledge = Signal(range(IMAGE_MEMORY + 1), init=IMAGE_PRIOR)
        self.has_news = FreeRunning(m).register(self.count.any())


class ImageTracker:
    """Sums a burst's errors, and at its end weighs their mean against that of all earlier ones."""

    def __init__(self, m: Module, slicer: Slicer, antennas: int) -> None:
        self._m, self._slicer, self._images = m, slicer, [_Image(m) for _ in range(antennas)]
        self.has_news = Cat(image.has_news for image in self._images).any()

    def gather(self, antenna: int, error: Timed, quarters: Timed) -> None:
        """Turn each error that counts to where an image of 1 would put it, and sum them."""
        m, image = self._m, self._images[antenna]
        turned = select(quarters[0], pair(~error.q, error.i), error).map(invert_if, quarters[1])
        term = Aligned(turned.register())
        with m.If(term.effect() & ~image.count[-1]):
            m.d.sync += image.count.eq(image.count + 1)
            m.d.sync += [a.eq(a + b) for a, b in zip(image.sum, term.values[0], strict=True)]

    def send(self, flow: Flow, sink: stream.Interface, forget: Value) -> None:
        """Say what to remove from the next burst, and be ready for it."""
        m, fields = self._m, {}
        for n, image in enumerate(self._images):
            fields[f"rx{n}_image_iq"] = flow.steady(image.applied.map(lambda x: Mux(forget, 0, x)))
            for pulse, registers in (
                (flow.step.done, (image.count, *image.sum)),
                (flow.step.done & forget, (image.knowledge, *image.mean, *image.applied)),
            ):
                with m.If(pulse):
                    m.d.sync += [part.eq(cast(Signal, part).init) for part in registers]
        flow.send(sink, **fields)

    def learn(self, flow: Flow, grade: Value, antenna: Value) -> None:
        """The flow has one word, so what it finds early can be kept in place of being delayed."""
        images = self._images

        def read(name: str) -> Timed:
            each = (getattr(image, name) for image in images)
            return flow.steady(reduce(partial(part_by_part, partial(Mux, ~antenna[0])), each))

        def keep(name: str, value: Timed) -> None:
            for n, image in enumerate(images):
                is_own = (antenna == n) & image.has_news if len(images) > 1 else 1
                value.when(flow.steady(is_own)).keep(getattr(image, name))

        count, mean, sums = read("count"), read("mean"), read("sum")
        gained = (
            count << flow.steady(look_up(self._slicer.snr_octaves, grade)).register()
        ).register()
        knowledge = (gained + read("knowledge")).register()
        shift = (_length(knowledge) - _length(gained))[:5].keep()
        keep("knowledge", select(knowledge >= IMAGE_MEMORY, IMAGE_MEMORY, knowledge))

        most = count << (NEAR_BITS - 1)
        residual = pair(*(quotient(flow.steady(part), most, IMAGE_POINT) for part in sums.value))
        surprise = (residual + (read("applied") - mean)).register()
        step = ((surprise << 1) >> shift).register().round(1)
        learnt = (step + mean).register().saturate(IMAGE_BITS)
        keep("mean", learnt)

        size = learnt.map(significant)
        known = _length(read("knowledge")).value
        evidence = ((_length((size.i | size.q).register()) << 1) + known).register()
        keep("applied", select(evidence >= IMAGE_SIGNIFICANCE, mean, 0))


def _length(value: Timed) -> Timed:
    """The bits that an unsigned value needs, two stages later."""
    return (len(value) - value.map(leading_zeros).register()).register()
