"""The shifters and adders of a CORDIC micro-rotation, and the control of the folded forms.

A micro-rotation is x ← x ∓ y / 2**shift, y ← y ± x / 2**shift, with both quotients rounded.
"""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_hdl.kernels.word_pipeline import side_band
from ofdmsync_hdl.streams import moves


def guarded_shift(value: Value, shift: int) -> Value:
    """`value / 2**shift` with one guard bit, for `add_rounded` and `subtract_rounded`."""
    return value.shift_right(shift - 1)


def barrel_shifter(m: Module, value: Value, shifts: range, step: Value) -> Value:
    """`halves(value, shifts[step])`, in two levels: by fours, then by ones."""
    *fours, coarse = (guarded_shift(value, shift) for shift in shifts[::4])
    for n, shifted in reversed(list(enumerate(fours))):
        coarse = Mux(step[2 : 2 + len(fours).bit_length()] == n, shifted, coarse)
    # Synthesis would otherwise merge both levels into wide look-up tables, which are larger.
    kept = Signal(coarse.shape(), name="coarse", attrs={"keep": 1})
    m.d.comb += kept.eq(coarse)
    fine = Mux(step[0], kept.shift_right(shifts.step), kept)
    return Mux(step[1], fine.shift_right(2 * shifts.step), fine)


def plus_or_minus(constant: int, negative: Value, bits: int) -> Value:
    """Plus or minus a constant. Each bit is fixed, or `negative`, or its inverse: no logic."""
    return Mux(negative, Const(-constant, bits), Const(constant, bits))


class FoldControl:
    """Takes a word, counts `steps` clocks and then offers the answer, from the owner's registers.

    The owner loads those while `idle`, and does a micro-rotation while `running`.
    """

    def __init__(
        self, m: Module, source: stream.Interface, sink: stream.Interface, steps: int
    ) -> None:
        self.idle, self.running = Signal(init=1), Signal()
        self.step = Signal(range(steps), reset_less=True)
        self.ending = Signal(reset_less=True)
        """High during the final micro-rotation."""
        m.d.comb += source.ready.eq(self.idle)
        m.d.sync += [
            self.step.eq(Mux(self.running, self.step + 1, 0)),
            self.ending.eq(self.running & (self.step == steps - 2)),
            self.running.eq(Mux(self.running, ~self.ending, moves(source))),
            sink.valid.eq(Mux(sink.valid, ~sink.ready, self.running & self.ending)),
            self.idle.eq(Mux(self.idle, ~source.valid, moves(sink))),
        ]
        with m.If(self.idle):
            m.d.sync += side_band(sink.payload).eq(side_band(source.payload))
