"""CORDIC rotation, pipelined or folded.

A clockwise micro-rotation is an anticlockwise one of the mirror image. So the registers hold y
mirrored as the next one needs it, one adder always adds and the other always subtracts, and only
one axis needs an inverter for each bit. z is the residual angle. The fine micro-rotations all turn
the same way or not at all, so they need no inverter.
"""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig
from ofdmsync_hdl.arithmetic import add_rounded, invert_if, look_up, round_shift, subtract_rounded
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.microrotation import (
    FoldControl,
    barrel_shifter,
    guarded_shift,
    plus_or_minus,
)
from ofdmsync_hdl.kernels.word_pipeline import register_or_zero, skidded_pipeline
from ofdmsync_hdl.pipeline import Pipeline


class CordicRotate(Core[CordicRotateConfig]):
    """`rotated` = `config.gain` · `samples` · exp(j2π·angle), with `angle` in turns."""

    samples: stream.Interface
    rotated: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self.config.folded:
            self._folded(m)
        else:
            self._pipelined(m)
        return m

    def _quarter_turns(self) -> tuple[Value, Value, Value]:
        """The sample after the nearest whole quarter turns, and the angle that remains."""
        config, word = self.config, self.samples.payload
        shift = config.point - (config.input_bits - 1)
        i, q = word.i.shift_left(shift), word.q.shift_left(shift)
        eighth, quarter, half = word.angle[-3:]
        odd, opposite = quarter ^ eighth, half ^ (quarter & eighth)
        x = invert_if(Mux(odd, q, i), opposite ^ odd)
        y = invert_if(Mux(odd, i, q), opposite)
        return x, y, word.angle[:-2].as_signed().shift_left(config.angle_point - config.angle_bits)

    def _pipelined(self, m: Module) -> None:
        config = self.config
        pipeline, out = skidded_pipeline(
            m, self.samples, self.rotated, config.timing.latency, direct=True
        )
        axis = signed(config.point + 2)
        x, y, z = self._quarter_turns()
        # The angle runs a stage ahead of the vector, so each mirroring is known in time.
        clockwise = self._directions(pipeline, z)
        x, y = pipeline.register(x, name="x"), pipeline.register(invert_if(y, z[-1]), name="y")
        for step, shift in enumerate(config.shifts[: config.coarse_steps]):
            mirror = pipeline.register(clockwise[step], name="clockwise") ^ clockwise[step + 1]
            dx, dy = guarded_shift(y, shift), guarded_shift(x, shift)
            x, y = subtract_rounded(x, dx), add_rounded(y, dy)
            x = pipeline.register(x, axis, "x")
            y = pipeline.register(invert_if(y, mirror), axis, "y")
        i, q = self._linear_step(m, pipeline, x, y, clockwise[config.coarse_steps :])
        m.d.comb += [out.i.eq(pipeline.register(i)), out.q.eq(pipeline.register(q))]

    def _directions(self, pipeline: Pipeline, z: Value) -> list[Value]:
        """Whether each micro-rotation is clockwise. The nth is known after n stages."""
        config, clockwise = self.config, [z[-1]]
        for arctangent, limit in zip(
            config.arctangents[:-1], config.angle_limits[1:], strict=False
        ):
            bits = limit.bit_length() + 1
            z = pipeline.register(z + plus_or_minus(arctangent, ~z[-1], bits), signed(bits), "z")
            clockwise.append(z[-1])
        return clockwise

    def _linear_step(
        self, m: Module, pipeline: Pipeline, x: Value, y: Value, clockwise: list[Value]
    ) -> tuple[Value, Value]:
        """x - yθ and y + xθ, rounded. Both products are summed apart, on short adders."""
        config, half = self.config, 1 << (self.config.guard_bits - 1)
        *shifts, least = config.shifts[config.coarse_steps :]
        product = signed(config.linear_limit.bit_length() + 1)
        mirrored = pipeline.register(clockwise[0], name="mirrored")
        # The sums start from the halves that round the outputs, and the digit that is always 1.
        halves = Const(-half), plus_or_minus(half, mirrored, product.width).as_signed()
        sums = [
            pipeline.register(add_rounded(start, guarded_shift(part, least)), product, "sum")
            for start, part in zip(halves, (y, x), strict=True)
        ]
        for shift, following in zip(shifts, clockwise[1:], strict=True):
            for n, part in enumerate((y, x)):
                term = register_or_zero(
                    m, pipeline, guarded_shift(part, shift), following == mirrored
                )
                sums[n] = pipeline.register(add_rounded(sums[n], term), product, "sum")
            x, y, mirrored = (pipeline.register(value) for value in (x, y, mirrored))
        x, y, mirrored = (pipeline.register(value) for value in (x, y, mirrored))
        i, q = (total.shift_right(config.guard_bits) for total in (x - sums[0], y + sums[1]))
        return i, invert_if(q, mirrored)

    def _folded(self, m: Module) -> None:
        config = self.config
        fold = FoldControl(m, self.samples, self.rotated, len(config.shifts))
        x, y, coarse_x, coarse_y = (
            Signal(signed(config.point + 2), name=name, reset_less=True)
            for name in ("x", "y", "coarse_x", "coarse_y")
        )
        z = Signal(signed(config.angle_point - 2), reset_less=True)
        arctangent = Signal(len(z), reset_less=True)
        mirrored, coarse = Signal(reset_less=True), Signal(reset_less=True)
        first, *later = config.arctangents
        dx, dy = (
            barrel_shifter(m, part, config.shifts, fold.step) for part in (coarse_y, coarse_x)
        )
        residual = add_rounded(z, invert_if(arctangent.shift_left(1), ~z[-1]))[: len(z)]
        clockwise = residual[-1] & ~fold.ending
        mirror = mirrored ^ clockwise

        first_x, first_y, first_z = self._quarter_turns()
        next_x = Mux(fold.idle, first_x, subtract_rounded(x, dx))
        next_y = Mux(
            fold.idle, invert_if(first_y, first_z[-1]), invert_if(add_rounded(y, dy), mirror)
        )
        with m.If(fold.idle | fold.running & (coarse | fold.ending | ~mirror)):
            m.d.sync += [x.eq(next_x), y.eq(next_y)]
        with m.If(fold.idle | coarse):
            m.d.sync += [coarse_x.eq(next_x), coarse_y.eq(next_y)]
            m.d.sync += mirrored.eq(Mux(fold.idle, first_z[-1], clockwise))
        m.d.sync += [
            coarse.eq(fold.idle | coarse & (fold.step != config.coarse_steps - 1)),
            z.eq(Mux(fold.idle, first_z, residual)),
            arctangent.eq(Mux(fold.idle, first, look_up(later, fold.step, len(z)))),
        ]
        out = self.rotated.payload
        m.d.comb += [
            out.i.eq(round_shift(x, config.guard_bits)),
            out.q.eq(round_shift(y, config.guard_bits)),
        ]
