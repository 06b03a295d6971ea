"""The multiply-accumulate lane that a core's steps share."""

from functools import partial
from math import prod
from typing import Any

from amaranth import Elaboratable, Module, Signal, Value, signed
from amaranth.utils import ceil_log2

from ofdmsync_golden.config.parts import stages
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_hdl.parts.multiplier import complex_multiply, folded_multiply, multiply
from ofdmsync_hdl.parts.reductions import accumulator, every_word
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, parts_of
from ofdmsync_hdl.parts.timed import Timed, combine


class Lane(Elaboratable):
    """Exact products of signed words of up to `a_bits` and `b_bits`, and sums of up to `terms`.

    A complex lane has 4 or 3 `multipliers` (3 take one more stage, and operands of 17 bits to fit
    18-bit multipliers), or 2 or 1 in steps with a pace of 2 or 4. It takes real operands too.
    Each step may use a lane once.
    """

    def __init__(
        self,
        a_bits: int = MULTIPLIER_BITS,
        b_bits: int = MULTIPLIER_BITS,
        *,
        is_complex: bool = False,
        multipliers: int = 4,
        terms: int = 1,
    ) -> None:
        self._bits, self._is_complex = (a_bits, b_bits), is_complex
        self._multipliers, self._terms = multipliers, terms
        word = Pair.signals if is_complex else Signal
        depth, pace = stages.MULTIPLY_STAGES, 1
        if is_complex:
            depth, pace = stages.lane_stages(multipliers), stages.folded_clocks(multipliers)
        operands = word(signed(a_bits)), word(signed(b_bits))
        self._product = Shared(self._build, *operands, stages=depth, pace=pace)
        term = word(signed(a_bits + b_bits + is_complex))
        # The restart reaches every bit of the sum, so the steps' flags are merged a stage early.
        self._restart = Shared(lambda m, _, flag: FreeRunning(m).register(flag), Signal(), stages=1)
        self._sum = Shared(partial(accumulator, terms=terms), Signal(), term, stages=1)

    def multiply(self, a: Any, b: Any, *, conjugate: bool = False) -> Timed:
        """`a * b`, or `a * conj(b)`: complex if either is."""
        return self._finish(self._start(a, b, conjugate), a, b, conjugate, 1)

    def dot(self, a: Any, b: Any, *, conjugate: bool = False, axes: int = 1) -> Timed:
        """The sum of products over the last `axes` indices. It counts at the end of each run."""
        product = self._start(a, b, conjugate)
        flow = product.flow
        terms = prod(flow.shape[-axes:])
        assert terms <= self._terms, f"step {flow.step.name} needs a lane with terms={terms}"
        term = every_word(product)
        restart = self._restart(flow.starts(axes).register(term.stage - 1))
        total = self._sum(restart, term).when(flow.ends(axes))
        return self._finish(total, a, b, conjugate, terms)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product, m.submodules.sum = self._product, self._sum
        m.submodules.restart = self._restart
        return m

    def _build(self, m: Module, valid: Value, a: Any, b: Any) -> Any:
        pipe = FreeRunning(m)
        if not self._is_complex:
            return multiply(pipe, a, b)
        if self._multipliers < 3:
            return folded_multiply(m, pipe, valid, a, b, multipliers=self._multipliers)
        if self._multipliers == 3:
            a, b = a.map(pipe.register), b.map(pipe.register)
        return complex_multiply(pipe, a, b, multipliers=self._multipliers)

    def _start(self, a: Any, b: Any, conjugate: bool) -> Timed:
        for operand, bits in zip((a, b), self._bits, strict=True):
            assert _signed_bits(operand) <= bits, f"an operand is wider than the lane's {bits} bits"
            assert self._is_complex or not _is_complex(operand), "the lane is real"
        if self._is_complex:
            # a·conj(b) is (a with its parts swapped)·b, with its parts swapped: no negation.
            a, b = _as_pair(a, swap=conjugate), _as_pair(b)
        return self._product(a, b)

    def _finish(self, result: Timed, a: Any, b: Any, conjugate: bool, terms: int) -> Timed:
        if self._is_complex:
            result = _as_pair(result, swap=conjugate)
            result = result if _is_complex(a) or _is_complex(b) else result.i
        carry = _is_complex(a) and _is_complex(b)
        return result.wrap(_signed_bits(a) + _signed_bits(b) + carry + ceil_log2(terms))


def _plain(operand: Any) -> Any:
    return operand.value if isinstance(operand, Timed) else operand


def _is_complex(operand: Any) -> bool:
    return isinstance(_plain(operand), Pair)


def _signed_bits(operand: Any) -> int:
    shapes = [Value.cast(part).shape() for part in parts_of(_plain(operand))]
    return max(shape.width + (not shape.signed) for shape in shapes)


def _as_pair(operand: Any, swap: bool = False) -> Any:
    if isinstance(operand, Timed):
        return combine(lambda value: _as_pair(value, swap), operand)
    i, q = operand if isinstance(operand, Pair) else (Value.cast(operand), Value.cast(0))
    return Pair(q, i) if swap else Pair(i, q)
