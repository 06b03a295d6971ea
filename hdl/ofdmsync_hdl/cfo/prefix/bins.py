"""The two pipelines that every step of the estimator shares: one reads bins, and one sums."""

from typing import Any, NamedTuple

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.cfo.prefix import BIN_BITS, LOG_POINT
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, normalise_stages
from ofdmsync_hdl.cfo.prefix.fold import PrefixFold, bin_address
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.normaliser import normalise, scale, significant
from ofdmsync_hdl.parts.reductions import headroom_meter
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed

POWER = 2
"""A bin has three parts: 0 and 1 are its lag product's `i` and `q`, and this is its power."""


class BinReader(Elaboratable):
    """One part of one bin on each clock, scaled. Bins may count up to one period past the end."""

    def __init__(self, fold: PrefixFold, bank: Value) -> None:
        self._fold, self._bank = fold, bank
        self._shift = Signal(range(fold.config.sum_bits))
        self.mean = Pair.signals(signed(BIN_BITS))
        inputs = Signal(range(2 * fold.config.grid.bins)), Signal(2), Signal(), Signal()
        self._unit = Shared(self._build, *inputs, stages=7)

    def __call__(self, index: Timed, part: Any, *, centred: bool = False) -> Timed:
        """With `centred`, `mean` is taken off the product."""
        return self._unit(index, part, int(centred), 0)[0]

    def normalise_to(self, index: Timed) -> Value:
        """Sets the left shift to these bins' headroom. No product exceeds its power."""
        return self._unit(index, POWER, 0, index.flow.first)[1].keep(self._shift)

    def elaborate(self, platform: object) -> Shared:
        return self._unit

    def _build(
        self, m: Module, valid: Value, index: Value, part: Value, centred: Value, first: Value
    ) -> tuple[Value, Value]:
        pipe, bins = FreeRunning(m), self._fold.config.grid.bins
        index = pipe.register(index)
        wrapped = pipe.register(Mux(index >= bins, index - bins, index), range(bins))
        m.d.comb += self._fold.address.eq(bin_address(wrapped) + self._bank)
        stored = self._fold.bin.shape()(pipe.register(self._fold.bin.as_value()))
        part, centred = pipe.delay(part, 4), pipe.delay(centred, 4)
        chosen = Mux(part[1], stored.power[1:], Mux(part[0], stored.q, stored.i))
        exact = pipe.register(chosen, stored.i.shape())
        centred, imaginary = pipe.register(centred & ~part[1]), pipe.register(part[0])
        mean = pipe.register(Mux(centred, Mux(imaginary, self.mean.q, self.mean.i), 0))
        value = pipe.register(scale(pipe, exact, self._shift, BIN_BITS) - mean)
        return value, headroom_meter(m, pipe.delay(valid, 5), pipe.delay(first, 5), exact)


class SumAndLog(NamedTuple):
    value: Timed
    """It stays until the next step that sums."""
    log: Timed
    """log2 |value|: the position of the leading one, and the next bits as the fraction."""


class LogAccumulator(Elaboratable):
    """Σ a·b so far along a step's innermost index, and its logarithm, on every word."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        factors = (Signal(signed(BIN_BITS + 1)) for _ in "ab")
        self._unit = Shared(self._build, *factors, Signal(), stages=MULTIPLY_STAGES + 1)

    def __call__(self, a: Timed, b: Any = 1, first: Timed | None = None) -> SumAndLog:
        """With `first`, the sum restarts there instead."""
        value, log = self._unit(a, b, a.flow.starts() if first is None else first)
        log_stage = log.stage + normalise_stages(self._bits - 1) + 2
        return SumAndLog(value, Timed(a.flow, log.value, log_stage, log.gates))

    def elaborate(self, platform: object) -> Shared:
        return self._unit

    def _build(
        self, m: Module, valid: Value, a: Value, b: Value, first: Value
    ) -> tuple[Value, Value]:
        pipe, total = FreeRunning(m), Signal(signed(self._bits), reset_less=True)
        product, first = multiply(pipe, a, b), pipe.delay(first, MULTIPLY_STAGES)
        with m.If(pipe.delay(valid, MULTIPLY_STAGES)):
            m.d.sync += total.eq(Mux(first, 0, total) + product)
        magnitude = pipe.register(significant(total) | 1)
        (mantissa,), shift = normalise(pipe, [magnitude], LOG_POINT + 1)
        octave = (len(magnitude) - 1 - shift)[: len(shift)]
        return total, pipe.register(Cat(mantissa[:LOG_POINT], octave))
