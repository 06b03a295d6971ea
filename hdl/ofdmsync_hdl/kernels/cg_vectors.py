"""The block floating-point vectors of conjugate gradients, and the arithmetic on them."""

from functools import partial
from typing import Any, NamedTuple

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.kernels.cg import EXPONENT_BITS, GUARD_BITS, CgSolverConfig
from ofdmsync_golden.config.parts.stages import READ_STAGES, divide_stages, normalise_stages
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.division import divide
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import normalise, scale
from ofdmsync_hdl.parts.reductions import HEADROOM_STAGES, headroom_meter
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed

_WIDE_STAGES = READ_STAGES + 1


class Scalar(NamedTuple):
    """A ratio and its exponent, or an inner product and the shift that normalised it."""

    mantissa: Any
    exponent: Any

    def keep(self, into: "Scalar | None" = None) -> "Scalar":
        mantissa, exponent = into or (None, None)
        return Scalar(self.mantissa.keep(mantissa), self.exponent.keep(exponent))


def limited_shift(distance: Value, bits: int) -> Value:
    """A right shift that acts on `bits` like `distance`, which is not negative, in fewer bits."""
    kept = bits.bit_length()
    return distance[:kept] | distance[kept:].any().replicate(kept)


class VectorUnit(Elaboratable):
    """`count` vectors [order] and their arithmetic. Each is normalised as it is read."""

    def __init__(self, config: CgSolverConfig, count: int) -> None:
        self._config = c = config
        word, wide = signed(c.stored_bits), signed(c.update_bits)
        self.headroom = [Signal(range(c.stored_bits), name="headroom") for _ in range(count)]
        # Two copies, so that each is wired to one shifter.
        self._wide_port, self._narrow_port = (FrameBuffer((count, c.order), word) for _ in range(2))
        self._meter = Shared(headroom_meter, Signal(), Signal(word), stages=HEADROOM_STAGES)
        self._wide, self._narrow = (
            Shared(partial(build, bits), Signal(word), Signal.like(self.headroom[0]), stages=stages)
            for build, bits, stages in ((_scale, c.update_bits, 1), (_round, c.bits, 2))
        )
        self._lane = Lane(c.bits, c.bits, terms=c.order)
        self._adder = Shared(_add, Signal(wide), Signal(wide), self.exponent(), stages=3)
        self._normaliser = Shared(
            lambda m, valid, total: normalise(FreeRunning(m), [total], c.bits),
            Signal(signed(c.dot_bits)),
            stages=normalise_stages(c.dot_bits),
        )
        self._divider = Shared(
            partial(divide, bits=c.bits),
            Signal(signed(c.bits)),
            Signal(c.bits),
            stages=divide_stages(c.bits),
        )

    @staticmethod
    def exponent() -> Signal:
        return Signal(signed(EXPONENT_BITS), name="exponent")

    def write(self, vector: int, word: Timed) -> None:
        flow = word.flow
        for memory in (self._wide_port, self._narrow_port):
            memory.write((vector, flow.index), word)
        self._meter(flow.first, word).when(flow.last).keep(self.headroom[vector])

    def wide(self, flow: Flow, vector: int, delay: int = 0) -> Timed:
        """The normalised words of a vector, with guard bits."""
        word = self._wide_port.read(vector, flow.index.register(delay))
        return self._wide(word, self.headroom[vector])

    def mantissas(self, flow: Flow, vector: int) -> Timed:
        """The normalised words of a vector, rounded to `bits`."""
        return self._narrow(self._narrow_port.read(vector, flow.index), self.headroom[vector])

    def dot(self, vector: int, mantissas: Timed) -> Scalar:
        other = self.wide(mantissas.flow, vector) >> GUARD_BITS
        (mantissa,), shift = self._normaliser(self._lane.dot(mantissas, other))
        return Scalar(mantissa, shift)

    def ratio(self, numerator: Scalar, denominator: Scalar) -> Scalar:
        """The quotient of two inner products. One is timed, and the denominator is positive."""
        # One bit keeps the quotient within ±1, and one its product with a mantissa.
        quotient = self._divider(numerator.mantissa, denominator.mantissa[:-1] << 1)
        flow = quotient.flow
        shifts = [flow.timed(product.exponent) for product in (numerator, denominator)]
        return Scalar(quotient, (shifts[1] - shifts[0]).register() + 2)

    def update(self, flow: Flow, target: int, first: int, ratio: Scalar, second: int) -> None:
        """target ← first - ratio·second, at an exponent `max(ratio.exponent, 0) + 1` higher."""
        c, product = self._config, self._lane.multiply(self.mantissas(flow, second), ratio.mantissa)
        kept = self.wide(flow, first, delay=product.stage - _WIDE_STAGES)
        total = self._adder(kept, ~(product >> (2 * c.bits - c.update_bits)), ratio.exponent)
        self.write(target, total << (c.stored_bits - len(total)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [self._wide_port, self._narrow_port, self._meter]
        m.submodules.wide, m.submodules.narrow = self._wide, self._narrow
        m.submodules.lane, m.submodules.adder = self._lane, self._adder
        m.submodules.normaliser, m.submodules.divider = self._normaliser, self._divider
        return m


def _scale(bits: int, m: Module, valid: Value, word: Value, shift: Value) -> Value:
    pipe = FreeRunning(m)
    # The shift is steady from the step's start, so its register delays no word.
    return scale(pipe, word, pipe.register(shift), bits)


def _round(bits: int, m: Module, valid: Value, word: Value, shift: Value) -> Value:
    fine = _scale(bits + 1, m, valid, word, shift)
    return FreeRunning(m).register(saturate(round_shift(fine, 1), bits))


def _add(m: Module, valid: Value, kept: Value, term: Value, exponent: Value) -> Value:
    """kept + term · 2**exponent, at the higher of their two exponents."""
    pipe, negative = FreeRunning(m), exponent[-1]
    large, small = (
        pipe.register(Mux(negative, kept, term)),
        pipe.register(Mux(negative, term, kept)),
    )
    # The exponent is steady during the step, so its registers delay no word.
    distance = pipe.register(limited_shift(abs(pipe.register(exponent)), len(kept)))
    return pipe.register(pipe.register(large) + pipe.register(small >> distance))
