"""`demapper`: soft bits by folding each axis about its boundaries."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.demapper import (
    BOUNDARY_POINT,
    COMMON_BOUNDARY,
    GUARD_BITS,
    DemapperConfig,
)
from ofdmsync_hdl.arithmetic import (
    at_least,
    increment,
    invert_if,
    look_up,
    rough_abs,
    shift_add_multiply,
)
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.pipeline import Pipeline


class Demapper(Core[DemapperConfig]):
    """The `soft` bits of each of `carriers`, one carrier a clock."""

    carriers: stream.Interface
    soft: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, word, soft = Module(), self.config, self.carriers.payload, self.soft.payload
        pipe = Pipeline(m, self.carriers, self.soft, c.stages)
        folds = [self._fold(pipe)] if c.axis_bits > 1 else []
        while len(folds) < c.axis_bits - 1:
            folds.append(pipe.delay(folds[-1][1:], 2))
        for axis in "iq":
            distance = multiply(pipe, word[axis], word.weight).shift_right(c.drop)
            for bit in range(c.axis_bits):
                negative = pipe.register(distance[-1])
                size = pipe.register(rough_abs(distance))
                soft_bit = self._soft_bit(pipe, size, negative)
                m.d.comb += soft[f"{axis}{bit}"].eq(
                    pipe.delay(soft_bit, 2 * (c.axis_bits - 1 - bit))
                )
                if bit < len(folds):
                    distance = pipe.register(folds[bit] - size, signed(len(size) + 1))
        for name in ("last", *["tag"] * bool(c.tag_bits)):
            m.d.comb += soft[name].eq(pipe.delay(word[name], c.stages))
        return m

    def _fold(self, pipe: Pipeline) -> Value:
        """The weight times the first boundary, three stages later."""
        c, word = self.config, self.carriers.payload
        excesses = [boundary - COMMON_BOUNDARY for boundary in c.boundaries]
        choice = word.modulation if len(excesses) > 1 else Const(0)
        sizes = sorted(set(map(abs, excesses)))
        multiples = Array(shift_add_multiply(word.weight, size) for size in sizes)
        chosen = look_up([sizes.index(abs(each)) for each in excesses], choice)
        multiple = pipe.register(Value.cast(multiples[chosen] if len(sizes) > 1 else multiples[0]))
        less = pipe.register(look_up([each < 0 for each in excesses], choice))
        weight = pipe.register(word.weight)
        # A negative is the complement and one, for which the common part has room below.
        common = pipe.register(shift_add_multiply(weight, COMMON_BOUNDARY) | less)
        excess = pipe.register(Cat(invert_if(multiple, less), less).as_signed())
        return pipe.register(
            (common + excess)[c.drop - c.point + BOUNDARY_POINT : len(weight) + BOUNDARY_POINT]
        )

    def _soft_bit(self, pipe: Pipeline, size: Signal, negative: Signal) -> Value:
        """Rounded, limited and signed, three stages later."""
        limit = self.config.soft_limit
        bits = limit.bit_length()
        large = pipe.register(size[GUARD_BITS + bits :].any())
        rounded = pipe.register(increment(Cat(size[GUARD_BITS:][:bits], 0), size[GUARD_BITS - 1]))
        level = pipe.register(Mux(large | at_least(rounded, limit), limit, rounded), bits + 1)
        sign = pipe.delay(negative, 2)
        return pipe.register(increment(invert_if(level, sign), sign))
