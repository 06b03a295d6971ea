"""Holds each burst until it is whole, so that nothing can be late once it is being sent."""

from collections.abc import Sequence

from amaranth import Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.streams import Fifo, Register, Slot, behind, forward, moves, new_stream

_WAITING_RESULTS = 4


class BurstQueue(Elaboratable):
    """Announces each whole burst of `i` on `bursts`, and then gives its words on `o`.

    It drops one whose `mode` is unknown, or that is longer than that mode allows. `statuses` has a
    word for every burst, dropped or not.
    """

    def __init__(self, bits: int, longest: Sequence[int]) -> None:
        self._longest = longest
        mode = max(len(longest) - 1, 1).bit_length()
        self._burst = {"mode": mode, "length": range(max(longest) + 1)}
        # Input
        self.i = new_stream(data.StructLayout({"data": bits, "mode": mode, "last": 1}))
        # Outputs
        self.o = new_stream(data.StructLayout({"data": bits, "last": 1}))
        self.bursts = new_stream(data.StructLayout(self._burst))
        self.statuses = new_stream(STATUS.bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = (1 << max(max(self._longest) - 1, 1).bit_length()) + 1
        m.submodules.store = store = Fifo(self.o.payload.shape(), depth)
        m.submodules.verdicts = verdicts = Fifo(STATUS.bits, _WAITING_RESULTS)
        forward(m, verdicts.o, self.statuses)
        whole = behind(m, Slot, self._admit(m, behind(m, Register, self.i), store.i))
        words, burst = behind(m, Register, store.o), whole.payload

        sending, dropping = Signal(), Signal()
        may_begin = whole.valid & ~sending & ~dropping & verdicts.i.ready
        is_good = burst.status == Status.OK
        m.d.comb += [
            self.bursts.payload.eq(burst),
            self.bursts.valid.eq(may_begin & is_good),
            whole.ready.eq(may_begin & (self.bursts.ready | ~is_good)),
            verdicts.i.payload.eq(burst.status),
            verdicts.i.valid.eq(moves(whole)),
            self.o.payload.eq(words.payload),
            self.o.valid.eq(words.valid & sending),
            words.ready.eq(self.o.ready & sending | dropping),
        ]
        with m.If(moves(whole)):
            m.d.sync += [sending.eq(is_good), dropping.eq(~is_good)]
        with m.If(moves(words) & words.payload.last):
            m.d.sync += [sending.eq(0), dropping.eq(0)]
        return m

    def _admit(
        self, m: Module, words: stream.Interface, store: stream.Interface
    ) -> stream.Interface:
        """Stores as much of each burst as fits, and gives its description."""
        whole = new_stream(data.StructLayout(self._burst | {"status": STATUS.bits}))
        word, burst, most = words.payload, whole.payload, max(self._longest)
        begun, is_full, overran, ended = Signal(), Signal(init=most == 1), Signal(), Signal()
        m.d.comb += [
            store.payload.data.eq(word.data),
            store.payload.last.eq(word.last | is_full),
            store.valid.eq(words.valid & ~ended & ~overran),
            words.ready.eq(~ended & (store.ready | overran)),
        ]
        with m.If(moves(words)):
            m.d.sync += [
                begun.eq(1),
                ended.eq(word.last),
                overran.eq(is_full & ~word.last | overran),
            ]
            m.d.sync += [burst.length.eq(burst.length + 1), is_full.eq(burst.length == most - 2)]
            with m.If(~begun):
                m.d.sync += burst.mode.eq(word.mode)
        m.d.sync += [whole.valid.eq(ended), burst.status.eq(self._status(burst, overran))]
        with m.If(moves(whole)):
            m.d.sync += [each.eq(0) for each in (begun, overran, ended, whole.valid, burst.length)]
            m.d.sync += is_full.eq(most == 1)
        return whole

    def _status(self, burst: data.View, overran: Value) -> Value:
        longest = self._longest
        if len(set(longest)) > 1:
            overran |= burst.length > look_up(longest, burst.mode)
        known = Mux(overran, Status.OUT_OF_RANGE, Status.OK)
        return Mux(burst.mode < len(longest), known, Status.UNSUPPORTED)


def merge_results(
    m: Module, statuses: stream.Interface, sent: stream.Interface, result: stream.Interface
) -> None:
    """A `result` for each of a queue's `statuses`: the modulator's, if the burst was sent."""
    statuses, merged = behind(m, Slot, statuses), new_stream(result.payload.shape())
    m.d.comb += statuses.ready.eq(moves(merged))
    with m.If(statuses.payload == Status.OK):
        forward(m, sent, merged, unless=~statuses.valid)
    with m.Else():
        m.d.comb += merged.valid.eq(statuses.valid)
        m.d.comb += [merged.payload.status.eq(statuses.payload), merged.payload.last.eq(1)]
    forward(m, behind(m, Slot, merged), result)
