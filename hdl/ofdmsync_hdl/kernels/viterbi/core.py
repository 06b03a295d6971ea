"""`viterbi`: it restores the punctured steps, and hands them to the trellis."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.data import View

from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_golden.config.lanes import lane_prefixes
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.viterbi.trellis import Trellis, step_layout
from ofdmsync_hdl.parts.counter import cycle
from ofdmsync_hdl.streams import Fifo, Register, behind, forward, moves, new_stream


class Viterbi(Core[ViterbiConfig]):
    """A codeword's `soft` bits in, and its bytes out on `decoded`, at a step a clock."""

    soft: stream.Interface
    decoded: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.trellis = trellis = Trellis(self.config)
        limited = behind(m, Register, self._limited(m))
        # It takes up the clock in which a codeword's pattern is looked up.
        m.submodules.waiting = waiting = Fifo(limited.payload.shape(), 4)
        forward(m, limited, waiting.i)
        steps = self._depuncture(m, waiting.o)
        forward(m, behind(m, Register, steps), trellis.steps)
        forward(m, trellis.decoded, self.decoded)
        return m

    def _limited(self, m: Module) -> stream.Interface:
        c, word = self.config, self.soft.payload
        limited = new_stream(word.shape())
        forward(m, self.soft, limited)
        half = 1 << c.soft_bits - 1
        table = [max(min(x, c.soft_limit), -c.soft_limit) for x in (*range(half), *range(-half, 0))]
        for name in (f"{prefix}value" for prefix in lane_prefixes(c.lanes)):
            m.d.comb += limited.payload[name].eq(
                look_up(table, word[name].as_unsigned(), c.soft_bits)
            )
        return limited

    def _depuncture(self, m: Module, words: stream.Interface) -> stream.Interface:
        """A soft bit that its word's step has no use for, or that waits for another, is `spare`."""
        c, word = self.config, words.payload
        steps = new_stream(step_layout(c))
        step, memory = steps.payload, c.code.memory
        early, late = (word[f"{lane_prefixes(c.lanes)[n]}value"] for n in (0, -1))
        spare, has_spare = Signal.like(early, reset_less=True), Signal()
        begun, ended, taken = Signal(), Signal(), Signal(c.least_steps)
        sent = self._follow_pattern(m, word, begun, moves(steps))

        # The whole steps are followed by erased ones if they are too few, and then by an end mark.
        suffices = has_spare & ~sent.all()
        closing = ended & ~suffices
        collects = (c.lanes == 1) & sent.all() & ~has_spare
        first = Mux(has_spare, spare, early)
        second = Mux(sent[0], Mux(has_spare, early, late), first)
        m.d.comb += [
            steps.valid.eq(begun & (ended | suffices | words.valid & ~collects)),
            words.ready.eq(begun & ~ended & ~suffices & steps.ready),
            step.soft[0].eq(Mux(sent[0] & ~closing, first, 0)),
            step.soft[1].eq(Mux(sent[1] & ~closing, second, 0)),
            step.forced.eq(~taken[memory - 1]),
            step.kept.eq(~step.forced & ~step.last),
            step.last.eq(closing & taken[-1]),
        ]
        with m.If(words.valid):
            m.d.sync += begun.eq(1)
        with m.If(moves(steps)):
            m.d.sync += [taken.eq(Cat(1, taken)), has_spare.eq(0)]
        with m.If(moves(words)):
            is_left = collects if c.lanes == 1 else has_spare | ~sent.all()
            m.d.sync += [spare.eq(late), has_spare.eq(is_left), ended.eq(word.last)]
        with m.If(moves(steps) & step.last):
            m.d.sync += [each.eq(0) for each in (begun, ended, taken)]
        return steps

    def _follow_pattern(self, m: Module, word: View, begun: Value, on: Value) -> Value:
        """The flags of the two code bits of the step that is due."""
        patterns = self.config.patterns
        if set(patterns) == {"11"}:
            return Const(0b11)
        choice = (
            word[f"{lane_prefixes(self.config.lanes)[0]}puncturing"]
            if len(patterns) > 1
            else Const(0)
        )
        return cycle(m, [_flags(each) for each in patterns], choice, ~begun, on)


def _flags(pattern: str) -> list[int]:
    return [int(pattern[at : at + 2][::-1], 2) for at in range(0, len(pattern), 2)]
