"""From samples to what is folded: the lag product and the power of its two samples."""

from collections.abc import Sequence

from amaranth import Cat, Mux, Signal, Value

from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES
from ofdmsync_hdl.kernels.delay_line import PipelineTap
from ofdmsync_hdl.kernels.word_pipeline import register_or_zero
from ofdmsync_hdl.parts.multiplier import complex_multiply, power
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, DeepRam, Ram
from ofdmsync_hdl.parts.stages import Pair

PRODUCT_STAGES = COMPLEX_MULTIPLY_STAGES + 1
_DEEP_READ_STAGES = 4
LagTerms = tuple[Value, Value, Value]


def lag_terms(config: CfoPrefixConfig, taps: Sequence[PipelineTap], samples: Pair) -> LagTerms:
    """Both parts of x[n] conj(x[n - N]), and |x[n]|² + |x[n - N]|², `PRODUCT_STAGES` later.

    `taps` are the stages before the samples'.
    """
    pipeline, lag = taps[-1].pipeline, config.link.fft_size
    later, later_power = samples.map(pipeline.register), power(pipeline, samples)
    if lag < DeepRam.LEAST_DEPTH:
        line = _LagLine(taps[-1], lag)
        earlier = Pair.unpack(line.exchange(Cat(*later)))
        earlier_power = line.exchange(later_power, COMPLEX_MULTIPLY_STAGES - 1)
    else:  # two more multipliers cost less than a second line this long
        line = _LagLine(taps[-_DEEP_READ_STAGES], lag)
        oldest = Pair.unpack(line.exchange_deep(Cat(*samples)))
        earlier, earlier_power = oldest.map(pipeline.register), power(pipeline, oldest)
    product = complex_multiply(pipeline, later, earlier, conjugate=True)
    return product.i, product.q, pipeline.register(later_power + earlier_power)


class _LagLine:
    """Delay lines that read ahead of their writes, so that no new value waits for the old one."""

    def __init__(self, tap: PipelineTap, words: int) -> None:
        self._tap, self._words = tap, words
        self._address, self._filled = Signal(range(words)), Signal()
        wraps = self._address == words - 1
        with tap.m.If(tap.moves):
            tap.m.d.sync += [
                self._address.eq(Mux(wraps | tap.last, 0, self._address + 1)),
                self._filled.eq((self._filled | wraps) & ~tap.last),
            ]

    def exchange(self, value: Value, wait: int = 0) -> Value:
        """For a value `wait + 2` stages after the tap, the one a lag ago; at first, zero."""
        m, pipeline = self._tap.m, self._tap.pipeline
        line = Ram(m, len(value), self._words, NO_RW_CHECK)
        address = pipeline.delay(self._address, wait)
        line.write(pipeline.delay(address, 2), value, pipeline.valid[self._tap.stage + wait + 2])
        earlier = line.read(address, pipeline.enable)
        return register_or_zero(m, pipeline, earlier, pipeline.delay(self._filled, wait + 1))

    def exchange_deep(self, value: Value) -> Value:
        """The same for a value `_DEEP_READ_STAGES` after the tap, in block RAMs that lie far apart.

        The wires to and from them get a stage of their own.
        """
        m, pipeline, stages = self._tap.m, self._tap.pipeline, _DEEP_READ_STAGES
        line = DeepRam(m, len(value), self._words)
        address = pipeline.register(self._address)
        writes = pipeline.valid[self._tap.stage + stages + 1]
        line.write(pipeline.delay(address, stages), pipeline.register(value), writes)
        earlier = pipeline.register(line.read(address, pipeline.enable))
        return register_or_zero(m, pipeline, earlier, pipeline.delay(self._filled, stages - 1))
