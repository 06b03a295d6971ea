"""CORDIC rotation, pipelined or folded.

A clockwise micro-rotation is an anticlockwise one of the mirror image. So the registers hold y
mirrored as the next one needs it, one adder always adds and the other always subtracts, and only
one axis needs an inverter for each bit. z is the residual angle.
"""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig
from ofdmsync_hdl.arithmetic import invert_if, look_up, round_shift
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.microrotation import (
    FoldControl,
    add_rounded,
    barrel_shifter,
    guarded_shift,
    plus_or_minus,
    subtract_rounded,
)
from ofdmsync_hdl.kernels.word_pipeline import skidded_pipeline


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
        pipeline, out = skidded_pipeline(m, self.samples, self.rotated, config.timing.latency)
        axis = signed(config.point + 2)
        x, y, z = self._quarter_turns()
        mirror: Value
        # The angle runs a stage ahead of the vector, so each mirroring is known in time.
        clockwise = z[-1]
        x, y = pipeline.register(x, name="x"), pipeline.register(invert_if(y, clockwise), name="y")
        for step, shift in enumerate(config.shifts):
            if shift == config.shifts[-1]:
                mirror = pipeline.register(clockwise, name="mirror")
            else:
                bits = config.angle_limits[step + 1].bit_length() + 1
                residual = z + plus_or_minus(config.arctangents[step], ~clockwise, bits)
                z = pipeline.register(residual, signed(bits), "z")
                mirror, clockwise = pipeline.register(clockwise, name="clockwise") ^ z[-1], z[-1]
            dx, dy = guarded_shift(y, shift), guarded_shift(x, shift)
            x, y = subtract_rounded(x, dx), add_rounded(y, dy)
            x = pipeline.register(x, axis, "x")
            y = pipeline.register(invert_if(y, mirror), axis, "y")
        for field, value in ((out.i, x), (out.q, y)):
            m.d.comb += field.eq(pipeline.register(round_shift(value, config.guard_bits)))

    def _folded(self, m: Module) -> None:
        config = self.config
        fold = FoldControl(m, self.samples, self.rotated, len(config.shifts))
        x, y = (Signal(signed(config.point + 2), name=name, reset_less=True) for name in "xy")
        z = Signal(signed(config.angle_point - 2), reset_less=True)
        arctangent = Signal(len(z), reset_less=True)
        first_x, first_y, first_z = self._quarter_turns()
        first, *later = config.arctangents
        with m.If(fold.idle):
            m.d.sync += [
                x.eq(first_x),
                y.eq(invert_if(first_y, first_z[-1])),
                z.eq(first_z),
                arctangent.eq(first),
            ]
        dx, dy = (barrel_shifter(m, part, config.shifts, fold.step) for part in (y, x))
        residual = add_rounded(z, invert_if(arctangent.shift_left(1), ~z[-1]))[: len(z)]
        mirror = z[-1] ^ (residual[-1] & ~fold.ending)
        with m.If(fold.running):
            m.d.sync += [
                x.eq(subtract_rounded(x, dx)),
                y.eq(invert_if(add_rounded(y, dy), mirror)),
                z.eq(residual),
                arctangent.eq(look_up(later, fold.step, len(z))),
            ]
        out = self.rotated.payload
        m.d.comb += [
            out.i.eq(round_shift(x, config.guard_bits)),
            out.q.eq(round_shift(y, config.guard_bits)),
        ]
