"""A trellis for codewords whose tail may end anywhere in a byte, as those of VHT do."""

from amaranth import Cat, Elaboratable, Module, Signal

from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_hdl.kernels.viterbi.trellis import Trellis, step_layout
from ofdmsync_hdl.streams import BYTE, moves, new_stream


class FlushedTrellis(Elaboratable):
    """As `Trellis`, but the path ends in state 0 at the very last step. There must be a byte.

    A traceback starts at a whole byte. So a byte of forced steps, which stay in state 0, follows
    each codeword, and the final byte is dropped again.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        # Input
        self.steps = new_stream(step_layout(config))
        # Output
        self.decoded = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m, step = Module(), self.steps.payload
        m.submodules.trellis = trellis = Trellis(self._config)
        owed = Signal(8 // self._config.steps_per_clock)
        flushing, given = owed[0], trellis.steps.payload
        m.d.comb += [
            self.steps.ready.eq(trellis.steps.ready & ~flushing),
            trellis.steps.valid.eq(self.steps.valid | flushing),
            given.soft.eq(step.soft),
            given.forced.eq(step.forced | flushing),
            given.kept.eq(step.kept | flushing),
            given.last.eq(flushing & ~owed[1]),
        ]
        with m.If(trellis.steps.ready):
            m.d.sync += owed.eq(Cat(owed[1:], 0))
        with m.If(moves(self.steps) & step.last):
            m.d.sync += owed.eq(-1)

        # Each byte waits for the next one, whose `last` it takes.
        byte, holding = trellis.decoded, Signal()
        m.d.comb += [
            self.decoded.valid.eq(byte.valid & holding),
            self.decoded.payload.last.eq(byte.payload.last),
            byte.ready.eq(self.decoded.ready),
        ]
        with m.If(moves(byte)):
            m.d.sync += self.decoded.payload.data.eq(byte.payload.data)
            m.d.sync += holding.eq(~byte.payload.last)
        return m
