"""A DC blocker, inside a pipeline."""

from amaranth import Cat, Mux, Signal, Value, signed

from ofdmsync_hdl.arithmetic import saturate
from ofdmsync_hdl.kernels.delay_line import PipelineTap
from ofdmsync_hdl.parts.stages import Pair

DC_STAGES = 4


def remove_dc(tap: PipelineTap, samples: Pair, dc_bits: int, bypass: Value) -> Pair:
    """The samples less a leaky integrator's mean, `DC_STAGES` later.

    Until it has a time constant's worth, it does not leak, and the mean is that of the first 1, 2,
    4... samples. So even a short recording is soon free of its DC.
    """
    m, pipeline, bits = tap.m, tap.pipeline, len(samples.i)
    order, opens, closes, leaks = _dc_start_up(tap, dc_bits)
    order = pipeline.register(order)
    closes, bypass = pipeline.delay(closes, 2), pipeline.delay(bypass, 2)
    holding = tap.later(2)

    def centred(part: Value) -> Value:
        total = Signal(signed(bits + dc_bits), reset_less=True)
        with m.If(tap.moves):
            leak = Mux(leaks, total.shift_right(dc_bits), 0)
            m.d.sync += total.eq(Mux(opens, 0, total) + (part - leak))
        newest, mean = pipeline.register(total >> order, signed(bits)), Signal(signed(bits))
        with m.If(holding.moves & closes):
            m.d.sync += mean.eq(Mux(bypass, 0, newest))
        return saturate(pipeline.register(pipeline.delay(part, 3) - mean), bits)

    return samples.map(centred)


def _dc_start_up(tap: PipelineTap, dc_bits: int) -> tuple[Value, Value, Value, Value]:
    """log2 of the mean's length; whether this sample is the first, renews the mean, and leaks."""
    m = tap.m
    count, final, order = Signal(dc_bits), Signal(dc_bits), Signal(range(dc_bits + 1))
    opens, leaks = Signal(init=1), Signal()
    closes, full = count == final, final[-1]
    with m.If(tap.moves & tap.last):
        m.d.sync += [Cat(count, final, order, leaks).eq(0), opens.eq(1)]
    with m.Elif(tap.moves):
        m.d.sync += [count.eq(count + 1), opens.eq(0), leaks.eq(leaks | count.all())]
        with m.If(closes & ~full):
            m.d.sync += [final.eq(Cat(1, final)), order.eq(order + 1)]
    return order, opens, closes | leaks, leaks
