"""Pipeline helpers of the kernels that give one word for each word: tags, pacing and products."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_hdl.parts.multiplier import complex_multiply, folded_multiply
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Skid, forward, new_stream


def side_band(payload: data.View) -> Value:
    """`tag` and `last`, which pass through a kernel unchanged."""
    return Cat(payload[name] for name in ("tag", "last") if name in payload.shape().members)


def skidded_pipeline(
    m: Module, source: stream.Interface, sink: stream.Interface, depth: int, *, direct: bool = False
) -> tuple[Pipeline, data.View]:
    """A pipeline whose enable does not wait for `sink.ready`, and the word that it must drive.

    If `direct`, that enable comes straight from a flip-flop, for a pipeline that gates it further.
    """
    m.submodules.skid = skid = Skid(sink.payload.shape())
    forward(m, skid.o, sink)
    pipeline = Pipeline(m, source, skid.i, depth)
    if direct:
        m.d.comb += pipeline.enable.eq(skid.i.ready)
    m.d.comb += side_band(skid.i.payload).eq(pipeline.delay(side_band(source.payload), depth))
    return pipeline, skid.i.payload


def register_or_zero(m: Module, pipeline: Pipeline, value: Value, wanted: Value) -> Signal:
    """`value` if `wanted`, else zero, one stage later. In this form it costs no logic."""
    held = pipeline.register(value)
    with m.If(pipeline.enable & ~wanted):
        m.d.sync += held.eq(0)
    return held


def paced(m: Module, source: stream.Interface, stages: int) -> stream.Interface:
    """`source`, with its words at least `stages` apart in the `Pipeline` that takes them."""
    if stages == 1:
        return source
    spaced = new_stream(source.payload.shape())
    free, recent = Signal(init=1), Signal(stages - 2)
    m.d.comb += [
        spaced.payload.eq(source.payload),
        spaced.valid.eq(source.valid & free),
        source.ready.eq(spaced.ready & free),
    ]
    with m.If(spaced.ready):
        m.d.sync += [
            recent.eq(Cat(spaced.valid, recent)),
            free.eq(~Cat(spaced.valid, recent).any()),
        ]
    return spaced


def conjugate_product(
    m: Module, pipeline: Pipeline, stage: int, a: Pair, b: Pair, multipliers: int
) -> Pair:
    """`a * conj(b)` of the words at `stage`, on 1 to 4 multipliers, `folded_stages` later."""
    if multipliers > 2:
        return complex_multiply(pipeline, a, b, conjugate=True, multipliers=multipliers)
    valid = pipeline.valid[stage]
    return folded_multiply(m, pipeline, valid, a, b, conjugate=True, multipliers=multipliers)
