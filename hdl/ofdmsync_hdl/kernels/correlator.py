"""The correlator: a delay line, a complex multiplier and a sum for each part."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES, CorrelatorConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES, folded_stages
from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.arithmetic import round_even, round_shift
from ofdmsync_hdl.core import Core, shape
from ofdmsync_hdl.kernels.delay_line import PipelineTap, delay_line, moving_sum, running_sum
from ofdmsync_hdl.kernels.word_pipeline import conjugate_product, paced, register_or_zero, side_band
from ofdmsync_hdl.parts.multiplier import multiply, power
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import new_stream


class Correlator(Core[CorrelatorConfig]):
    """Σ weight[n] · x[n] · conj(x[n - lag]): on `sums` if it slides, otherwise on `result`."""

    samples: stream.Interface
    sums: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, depth = self.config, self.config.timing.latency
        source = paced(m, self.samples, config.timing.clocks_per_sample)
        sink = self.sums if config.sliding else self._final_words(m)
        tap = PipelineTap(m, Pipeline(m, source, sink, depth), 0, source.payload.last)
        m.d.comb += side_band(sink.payload).eq(tap.pipeline.delay(side_band(source.payload), depth))
        build = self._sliding if config.sliding else self._per_burst
        m.d.comb += [sink.payload[name].eq(value) for name, value in build(tap).items()]
        return m

    def _final_words(self, m: Module) -> stream.Interface:
        """A stream of which only the words with `last` reach `result`."""
        every = new_stream(self.result.payload.shape())
        m.d.comb += [
            self.result.payload.eq(every.payload),
            self.result.valid.eq(every.valid & every.payload.last),
            every.ready.eq(self.result.ready | ~every.payload.last),
        ]
        return every

    def _sliding(self, tap: PipelineTap) -> dict[str, Value]:
        config, port = self.config, self.config.outputs[0]
        terms, summing = self._terms(tap, Const(1)), tap.later(config.term_stages)
        return {
            name: moving_sum(summing, term, config.window, shape(port[name]))
            for name, term in terms.items()
        }

    def _per_burst(self, tap: PipelineTap) -> dict[str, Value]:
        config, port, pipeline = self.config, self.config.outputs[0], tap.pipeline
        inside, status = self._window_control(tap)
        terms, summing = self._terms(tap, inside), tap.later(config.term_stages)
        sums = {name: running_sum(summing, term, shape(port[name])) for name, term in terms.items()}
        status = pipeline.delay(status, config.term_stages + 1, "status")
        silent = ~Cat(sums["i"], sums["q"]).any() & (status != Status.SHORT)
        fields = sums | {"status": Mux(silent, Status.SILENT, status)[: STATUS.bits]}
        return {name: pipeline.register(value, name=name) for name, value in fields.items()}

    def _window_control(self, tap: PipelineTap) -> tuple[Value, Value]:
        """Whether the word on offer is in the window, and the status if it ends the burst."""
        m, config = tap.m, self.config
        # The first `lag` products are zero, so the window may take in their samples' energy.
        index, first = Signal(range(config.length)), config.length - config.energy_terms
        inside, past = Signal(init=first == 0), Signal()
        closes = inside & (index == config.length - 1)
        with m.If(tap.moves & tap.last):
            m.d.sync += [signal.eq(signal.init) for signal in (index, inside, past)]
        with m.Elif(tap.moves):
            m.d.sync += [index.eq(index + 1), past.eq(past | closes)]
            opens = ~past & (index == first - 1) if first else 0
            m.d.sync += inside.eq((inside | opens) & ~closes)
        return inside, Mux(past, Status.LONG, Mux(closes, Status.OK, Status.SHORT))

    def _terms(self, tap: PipelineTap, in_window: Value) -> dict[str, Value]:
        """What each sum gains from a word, `term_stages` later: zero unless `in_window`."""
        config, pipeline = self.config, tap.pipeline
        stage = config.operand_stages
        current = Pair.of(self.samples.payload).map(
            lambda part: pipeline.delay(
                register_or_zero(tap.m, pipeline, part, in_window), stage - 1
            )
        )
        terms = conjugate_product(
            tap.m, pipeline, stage, current, self._reference(tap), config.multipliers
        )._asdict()
        if config.energy:
            wait = folded_stages(config.multipliers) - COMPLEX_MULTIPLY_STAGES
            terms["energy"] = pipeline.delay(power(pipeline, current), wait)
        if not config.drop_bits:
            return terms
        shapes = {name: signed(config.product_point + 3) for name in "iq"}
        return {
            name: pipeline.register(
                round_even(term, config.drop_bits), shapes.get(name, config.energy_point + 2)
            )
            for name, term in terms.items()
        }

    def _reference(self, tap: PipelineTap) -> Pair:
        """The earlier or the known sample, weighted, `operand_stages` later."""
        config, pipeline, word = self.config, tap.pipeline, self.samples.payload
        if config.lag:
            reference = Pair.unpack(delay_line(tap, Cat(word.i, word.q), config.lag))
        else:
            reference = Pair.of(word, "known_").map(pipeline.delay, DELAY_LINE_STAGES)
        if not config.weight_bits:
            return reference
        weight = pipeline.delay(word.weight, DELAY_LINE_STAGES)
        exact = reference.map(lambda part: multiply(pipeline, part, weight))
        rounded = exact.map(round_shift, config.weight_shift)
        return rounded.map(lambda part: part[: config.weighted_bits].as_signed())
