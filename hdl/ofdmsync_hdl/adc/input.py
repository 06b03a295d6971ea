"""An ADC's samples as a core's input stream, with every gap marked and counted."""

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.adc import COUNT_BITS, OVERFLOW_BITS, RESTARTS, AdcInputConfig
from ofdmsync_hdl.adc.crossing import Crossing
from ofdmsync_hdl.core import signature
from ofdmsync_hdl.streams import Fifo, forward, moves


class AdcInput(wiring.Component):
    """Takes an ADC's words across clocks and through a FIFO, as `samples` for a core.

    `data` holds each antenna's I and Q as the config lays them out; the samples keep the ADC's full
    scale. `data` and `valid` belong to `adc_domain`, whose reset is not used, and the rest to
    `sync`.

    The sample that fills the FIFO gets `last`, and so ends the core's recording. Later ones are
    dropped until the FIFO has emptied and the previous word of `restarts` has been taken. The next
    sample begins a new recording, and `restarts` gives its index. `overflows` counts the gaps, and
    `lost_samples` the samples in them; both wrap.
    """

    data: Signal
    valid: Signal
    samples: stream.Interface
    restarts: stream.Interface
    overflows: Signal
    lost_samples: Signal

    def __init__(self, config: AdcInputConfig, adc_domain: str = "adc") -> None:
        self.config, self._adc_domain = config, adc_domain
        super().__init__(
            {
                "data": In(config.data_bits),
                "valid": In(1, init=1),
                "samples": Out(signature(config.port)),
                "restarts": Out(signature(RESTARTS)),
                "overflows": Out(OVERFLOW_BITS),
                "lost_samples": Out(COUNT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        parts = [field.name for field in config.port.fields]
        m.submodules.crossing = crossing = Crossing(len(parts) * config.bits, self._adc_domain)
        m.d.comb += [
            crossing.i.eq(Cat(map(self._code, parts))),
            crossing.i_valid.eq(self.valid),
        ]
        word = StructLayout({**dict.fromkeys(parts, signed(config.bits)), "last": 1})
        m.submodules.queue = queue = Fifo(word, config.depth)
        self._admit(m, crossing, queue)

        spare_bits = config.core_bits - config.bits
        codes = {part: queue.o.payload[part] << spare_bits for part in parts}
        forward(m, queue.o, self.samples, **codes, last=queue.o.payload.last)
        return m

    def _code(self, part: str) -> Value:
        """I or Q in two's complement."""
        code = self.data[self.config.code_bits(part)]
        return Cat(code[:-1], ~code[-1]) if self.config.coding == "offset" else code

    def _admit(self, m: Module, crossing: Crossing, queue: Fifo) -> None:
        """Queue each sample, or drop and count it after an overflow."""
        queued, index, dropping = Signal(range(queue.depth + 1)), Signal(COUNT_BITS), Signal()
        overflowing = (queued == queue.depth - 1) | crossing.late
        recovered = (queued == 0) & ~crossing.late & ~self.restarts.valid
        m.d.comb += [
            queue.i.payload.eq(Cat(crossing.o, overflowing)),
            queue.i.valid.eq(crossing.o_valid & (~dropping | recovered)),
            self.restarts.payload.last.eq(1),
        ]
        m.d.sync += [
            queued.eq(queued + queue.i.valid - moves(queue.o)),
            index.eq(index + crossing.o_valid),
        ]
        with m.If(self.restarts.ready):
            m.d.sync += self.restarts.valid.eq(0)
        with m.If(queue.i.valid):
            m.d.sync += dropping.eq(overflowing)
            with m.If(overflowing):
                m.d.sync += self.overflows.eq(self.overflows + 1)
            with m.If(dropping):
                m.d.sync += [self.restarts.valid.eq(1), self.restarts.payload.sample.eq(index)]
        with m.Elif(crossing.o_valid):
            m.d.sync += self.lost_samples.eq(self.lost_samples + 1)
