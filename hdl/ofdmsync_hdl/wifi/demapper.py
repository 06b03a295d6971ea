"""Soft bits of equalised carriers, weighted by the channel."""

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.wifi.decoding import (
    AXIS_LANES,
    BOUNDARIES,
    BOUNDARY_POINT,
    GUARD_BITS,
    LANES,
    WEIGHT_BITS,
    WEIGHT_POINT,
    Decoding,
)
from ofdmsync_hdl.arithmetic import increment, invert_if, rough_abs
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import new_stream

STAGES = 11


def soft_layout(config: Decoding) -> data.StructLayout:
    """A negative soft bit speaks for a 0."""
    return data.StructLayout({"level": config.magnitude_bits, "negative": 1})


def carrier_layout(config: Decoding) -> data.StructLayout:
    """`left` is the sign of I, however small the weight."""
    lanes = data.ArrayLayout(soft_layout(config), LANES)
    return data.StructLayout({"lanes": lanes, "left": 1, "last": 1})


class Demapper(Elaboratable):
    """One carrier a clock. The other inputs are steady meanwhile; `is_densest` is 64-QAM."""

    def __init__(self, config: Decoding, port: Port) -> None:
        self._config, self._port = config, port
        # Inputs
        self.carriers = new_stream(layout(port))
        self.weight_shift = Signal(3)
        self.is_densest = Signal()
        self.on_dc = Signal.like(self.carriers.payload.carrier)
        # Output
        self.soft = new_stream(carrier_layout(config))

    def elaborate(self, platform: object) -> Module:
        m, c, word = Module(), self._config, self.carriers.payload
        pipe = Pipeline(m, self.carriers, self.soft, STAGES)
        point = self._port["i"].point
        drop = point + WEIGHT_POINT - c.soft_point - GUARD_BITS

        # What is left of the receiver's DC about doubles the noise of the carrier that it meets.
        power = pipe.register(word.power) >> pipe.register(word.carrier == self.on_dc)
        weight = (power << self.weight_shift)[self._port["power"].point - WEIGHT_POINT :]
        weight = pipe.register(Mux(weight[WEIGHT_BITS:].any(), -1, weight), WEIGHT_BITS)
        fold = pipe.register(self._boundary(pipe, weight)[drop - point + BOUNDARY_POINT :])
        folds = fold, pipe.delay(fold, 2)[1:]
        lanes = self.soft.payload.lanes
        for axis, part in enumerate((word.i, word.q)):
            distance = multiply(pipe, pipe.delay(part, 2), weight).shift_right(drop)
            for lane in range(AXIS_LANES):
                negative = pipe.register(distance[-1])
                size = pipe.register(rough_abs(distance))
                soft = Cat(self._level(pipe, size), pipe.delay(negative, 2))
                late = pipe.delay(soft, 2 * (AXIS_LANES - 1 - lane))
                m.d.comb += lanes[AXIS_LANES * axis + lane].eq(late)
                if lane < len(folds):
                    distance = pipe.register(folds[lane] - size, signed(len(size) + 1))
        m.d.comb += [
            self.soft.payload.left.eq(pipe.delay(word.i[-1], STAGES)),
            self.soft.payload.last.eq(pipe.delay(word.last, STAGES)),
        ]
        return m

    def _boundary(self, pipe: Pipeline, weight: Signal) -> Value:
        """`weight` times 81 or 79, two stages later, with no multiplier."""
        assert (BOUNDARIES[4], BOUNDARIES[6]) == (80 + 1, 80 - 1)
        less = self.is_densest
        fives = pipe.register(weight + weight.shift_left(2))
        # A negative is the complement and one, for which the eighties have room below.
        ones = pipe.register(Cat(invert_if(weight, less), less).as_signed())
        return pipe.register(Cat(less, Const(0, 3), fives) + ones, len(weight) + BOUNDARY_POINT)

    def _level(self, pipe: Pipeline, size: Signal) -> Value:
        """Rounded and limited, two stages later."""
        bits, limit = self._config.magnitude_bits, self._config.soft_limit
        large = pipe.register(size[GUARD_BITS + bits :].any())
        rounded = pipe.register(increment(Cat(size[GUARD_BITS:][:bits], 0), size[GUARD_BITS - 1]))
        beyond = rounded.matches(*range(limit, (1 << bits) + 1))
        return pipe.register(Mux(large | beyond, limit, rounded), bits)
