"""CORDIC vectoring, pipelined or folded.

The vector is mirrored into the first quadrant before each micro-rotation, so each is clockwise. The
parity of the mirrorings so far gives `below`: whether the true vector lies below the real axis.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cordic import TABLE_GROUP, CordicVectorConfig
from ofdmsync_hdl.arithmetic import (
    add_rounded,
    invert_if,
    look_up,
    rough_abs,
    round_shift,
    subtract_rounded,
)
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.microrotation import (
    FoldControl,
    barrel_shifter,
    guarded_shift,
)
from ofdmsync_hdl.kernels.word_pipeline import skidded_pipeline
from ofdmsync_hdl.pipeline import Pipeline


class CordicVector(Core[CordicVectorConfig]):
    """`polar` = (`config.gain` · |`samples`|, arg(`samples`) in turns, anticlockwise)."""

    samples: stream.Interface
    polar: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, word = self.config, self.samples.payload
        shift = config.point - (config.input_bits - 1)
        i, q = word.i.shift_left(shift), word.q.shift_left(shift)
        # The left half plane is turned by half a turn.
        x, y = rough_abs(i), invert_if(q, i[-1])
        build = self._folded if config.folded else self._pipelined
        build(m, x, y, i[-1], Cat(word.i, word.q).any())
        return m

    @property
    def _dropped(self) -> int:
        """Low bits of the angle that are rounded off."""
        return self.config.angle_point - self.config.angle_bits

    def _pipelined(self, m: Module, x: Value, y: Value, left_half: Value, nonzero: Value) -> None:
        config = self.config
        depth = config.timing.latency
        pipeline, out = skidded_pipeline(m, self.samples, self.polar, depth)
        x, y = pipeline.register(x, name="x"), pipeline.register(y, name="y")
        mirrored: Value = Const(0)
        below = []
        for shift, limit in zip(config.shifts, (*config.residual_limits[1:], 0), strict=True):
            below.append(mirrored ^ y[-1])
            mirrored = pipeline.register(below[-1], name="mirrored")
            abs_y = rough_abs(y)
            next_y = subtract_rounded(abs_y, guarded_shift(x, shift))
            y = pipeline.register(next_y, signed(limit.bit_length() + 1), "y")
            if shift < config.growing_steps:
                x = add_rounded(x, guarded_shift(abs_y, shift))
            x = pipeline.register(x[: config.point + 2], name="x")
        angle = self._pipelined_angle(pipeline, below)
        angle ^= pipeline.delay(left_half, depth - 1) << (config.angle_bits - 1)
        magnitude = round_shift(x, config.point - config.output_point)
        m.d.comb += [
            out.magnitude.eq(pipeline.register(magnitude)),
            out.angle.eq(pipeline.register(Mux(pipeline.delay(nonzero, depth - 1), angle, 0))),
        ]

    def _pipelined_angle(self, pipeline: Pipeline, below: list[Value]) -> Value:
        """The rounded angle, one stage after the final direction.

        `below[n]` comes n clocks after `below[0]`. A table gives the angle of each group of four
        micro-rotations, which saves three adders in four.
        """
        config = self.config
        bits, steps = config.angle_point, len(below)
        starts = range(0, steps, TABLE_GROUP)
        total: Value = Const(0)
        for start in starts:
            group = range(start, min(start + TABLE_GROUP, steps))
            index = Cat(pipeline.delay(below[step], group[-1] - step) for step in group)
            # Each entry counts up from "always below", so later tables are short.
            table = [
                sum(2 * config.arctangents[step] for n, step in enumerate(group) if ~code >> n & 1)
                for code in range(1 << len(group))
            ]
            if start == 0:
                offset = (1 << self._dropped >> 1) - sum(config.arctangents)
                table = [(entry + offset) % (1 << bits) for entry in table]
            part = pipeline.register(look_up(table, index), name="part")
            total = (pipeline.delay(total, len(group), "angle") + part)[:bits] if start else part
        return Cat(total, Const(0, bits))[self._dropped : bits]

    def _folded(
        self, m: Module, first_x: Value, first_y: Value, left_half: Value, nonzero: Value
    ) -> None:
        """y is doubled at each micro-rotation instead of x being halved, which saves a shifter."""
        config = self.config
        fold = FoldControl(m, self.samples, self.polar, len(config.shifts))
        largest_y = max(limit << shift for shift, limit in enumerate(config.residual_limits))
        x = Signal(config.point + 2, reset_less=True)
        # y is kept as its size and its side, so that the shifter starts from a register.
        abs_y, below = Signal(largest_y.bit_length(), reset_less=True), Signal(reset_less=True)
        y = ((abs_y - x) << 1)[: len(abs_y) + 1]
        # The bits below y's LSB. Filled with just under a half, they round x as it is taken off.
        vacant = Signal(len(config.shifts) - 1, reset_less=True)
        next_vacant = Cat(1, vacant)[: len(vacant)]
        next_abs_y = Cat(
            Mux(next_vacant[n], next_vacant[n + 1 :][:1].any(), bit) if n < len(vacant) else bit
            for n, bit in enumerate(rough_abs(y))
        )
        growth = barrel_shifter(m, abs_y, range(0, 2 * config.growing_steps, 2), fold.step)
        with m.If(fold.idle):
            m.d.sync += [x.eq(first_x), vacant.eq(0)]
            m.d.sync += [abs_y.eq(rough_abs(first_y)), below.eq(first_y[-1])]
        with m.Else():
            m.d.sync += [abs_y.eq(next_abs_y), below.eq(below ^ y[-1]), vacant.eq(next_vacant)]
        with m.If(fold.running & ~vacant[config.growing_steps - 1 :][:1].any()):
            m.d.sync += x.eq(add_rounded(x, growth))
        m.d.comb += [
            self.polar.payload.magnitude.eq(round_shift(x, config.point - config.output_point)),
            self.polar.payload.angle.eq(self._folded_angle(m, fold, below, left_half, nonzero)),
        ]

    def _folded_angle(
        self, m: Module, fold: FoldControl, below: Value, left_half: Value, nonzero: Value
    ) -> Value:
        """The rounded angle: the sum of all arctangents, less twice each one that is `below`."""
        config = self.config
        z = Signal(config.angle_point, reset_less=True)
        arctangent = Signal(config.angle_point - 2, reset_less=True)
        first, *later = config.arctangents
        largest_angle = sum(config.arctangents) + (1 << self._dropped >> 1)
        with m.If(fold.idle):
            # A zero input is never below, and keeps the angle 0.
            m.d.sync += z.eq(Mux(nonzero, largest_angle, 0) | left_half << (len(z) - 1))
            m.d.sync += arctangent.eq(first)
        with m.Else():
            m.d.sync += arctangent.eq(look_up(later, fold.step, len(arctangent)))
        with m.If(fold.running & below):
            m.d.sync += z.eq(z - arctangent.shift_left(1))
        return z[self._dropped :]
