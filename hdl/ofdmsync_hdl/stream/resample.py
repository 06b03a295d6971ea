"""The resampler: a clock of output times, and a polyphase filter on a ring of samples."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.stream.format import SAMPLE, SAMPLE_BITS, SFO
from ofdmsync_golden.config.stream.resample import (
    PHASE_BITS,
    RING_DEPTH,
    RING_FILL,
    WEIGHT_BITS,
    WEIGHT_POINT,
    ResampleConfig,
)
from ofdmsync_hdl.arithmetic import increment, invert_if, look_up, saturate
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.outlet import Outlet
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram, Rom
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import moves


class _Output(NamedTuple):
    """What the filter must know of its next output. It counts on the clock of `starts`."""

    starts: Value
    whole: Value
    phase: Value
    """Its time: the low bits of a sample's number, and the fraction."""
    is_cut: Value
    ends: Value


class Resample(Core[ResampleConfig]):
    """Samples enter a ring whenever it has room, also between requests."""

    samples: stream.Interface
    requests: stream.Interface
    resampled: stream.Interface
    answers: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        m.submodules.outlet = outlet = Outlet(self.resampled)
        filter_is_free, written = Signal(init=1), Signal(range(RING_DEPTH))
        output = self._plan(m, filter_is_free & outlet.room, written)

        # The filter takes `lanes` taps in each of its rounds.
        rounds, round_ = Signal(config.rounds), Signal(range(config.rounds))
        m.d.sync += [
            rounds.eq(Cat(output.starts, rounds)),
            filter_is_free.eq(~Cat(output.starts, rounds[:-2]).any()),
            round_.eq(Mux(filter_is_free, 0, increment(round_))),
        ]
        held = _Output(*(Signal.like(each, reset_less=True) for each in output))
        with m.If(filter_is_free):
            m.d.sync += Cat(held).eq(Cat(output))

        stages = config.filter_stages
        sums = self._filter(m, held, round_, written)
        ends, last = (FreeRunning(m).delay(x, stages) for x in (held.ends, held.ends & held.is_cut))
        outlet.inputs.drive(Const(1), delayed_flag(m, rounds[-1], stages), [sums, ends, last])
        outlet.reserve(config.rounds + stages, config.rounds, config.format.size)
        return m

    def _plan(self, m: Module, may_start: Value, written: Signal) -> _Output:
        """Step through each request's outputs, at most one in three clocks, and answer it."""
        config, request, answers = self.config, self.requests.payload, self.answers
        active, sfo = Signal(), Signal(request.sfo.shape(), reset_less=True)
        left = Signal(request.count.shape(), reset_less=True)
        is_final, is_marked, finished = Signal(), Signal(), Signal()
        m.d.comb += self.requests.ready.eq(~active & ~finished & ~answers.valid)
        m.d.sync += [is_final.eq(left == 1), is_marked.eq(left == config.marked)]
        with m.If(~active):
            m.d.sync += [left.eq(request.count), sfo.eq(request.sfo), is_final.eq(0)]
            m.d.sync += [active.eq(moves(self.requests)), is_marked.eq(0)]

        # The time of the next output. `advance` carries whole samples, a clock after the fraction.
        whole = Signal(SAMPLE.bits - SAMPLE.point, init=config.delay)
        fraction, advance = Signal(SFO.point), Signal(2)
        starts, restart = Signal(), Signal()
        has_taps, has_ended = self._count_samples(m, written, advance, restart)
        m.d.comb += starts.eq(active & may_start & (has_taps | has_ended))
        m.d.sync += [whole.eq(whole + advance), advance.eq(0)]
        with m.If(starts & has_taps):
            m.d.sync += Cat(fraction, advance).eq(Cat(fraction, 1) - sfo)
        with m.If(starts):
            m.d.sync += [left.eq(left - 1), active.eq(~is_final)]

        phase = fraction[-PHASE_BITS:]
        with m.If(is_marked & may_start):
            m.d.sync += answers.payload.sample.eq(Cat(phase, whole))
        m.d.sync += [finished.eq(starts & is_final), restart.eq(starts & is_final & ~has_taps)]
        m.d.sync += answers.valid.eq(finished | (answers.valid & ~answers.ready))
        with m.If(~answers.valid):
            m.d.sync += answers.payload.last.eq(restart)
        with m.If(restart):
            m.d.sync += [whole.eq(whole.init), fraction.eq(0), answers.payload.sample.eq(0)]
        return _Output(starts, whole[: len(written)], phase, ~has_taps, is_final)

    def _count_samples(
        self, m: Module, written: Signal, advance: Value, restart: Value
    ) -> tuple[Value, Value]:
        """Whether the ring has every tap of the next output, and whether no more can come."""
        samples, stored = self.samples, Signal(range(RING_DEPTH))
        has_room, has_taps, closed, has_ended = Signal(init=1), Signal(), Signal(), Signal()
        m.d.comb += samples.ready.eq(has_room & ~closed)
        m.d.sync += [
            stored.eq(stored + moves(samples) - advance),
            has_room.eq(stored < RING_FILL),
            has_taps.eq(stored >= self.config.taps),
            has_ended.eq(closed),
        ]
        with m.If(moves(samples)):
            m.d.sync += [written.eq(written + 1), closed.eq(samples.payload.last)]
        with m.If(restart):
            m.d.sync += Cat(written, stored, closed, has_ended).eq(0)
        return has_taps, has_ended

    def _filter(self, m: Module, output: _Output, round_: Value, written: Value) -> Pair:
        """The output, `filter_stages` after its final round.

        The table holds half of the phases. The others take its weights to the samples in reverse.
        """
        config, pipe = self.config, FreeRunning(m)
        mirrored = output.phase[-1]
        table = Rom(m, config.packed_weights, config.lanes * WEIGHT_BITS)
        row = pipe.register(Cat(invert_if(output.phase[:-1], mirrored), round_))
        weights = pipe.register(table.read(pipe.register(row)))
        whole = pipe.register(output.whole)

        products = []
        for lane in range(config.lanes):
            taps = [lane + config.lanes * n for n in range(config.rounds)]
            offsets = [each - config.delay for tap in taps for each in (tap, config.taps - 1 - tap)]
            offset = pipe.register(look_up(offsets, Cat(mirrored, round_), len(written)))
            # Each lane has a copy of the ring, for the sake of its read port.
            ring = Ram(m, 2 * SAMPLE_BITS, RING_DEPTH, BLOCK_RAM)
            ring.write(written, Cat(Pair.of(self.samples.payload)), moves(self.samples))
            word = pipe.register(ring.read(pipe.register(whole + offset, len(written))))
            is_spare = (round_ == config.rounds - 1) & (taps[-1] >= config.taps)
            with m.If(pipe.delay(output.is_cut | is_spare, 3)):
                m.d.sync += word.eq(0)
            weight = weights.word_select(lane, WEIGHT_BITS).as_signed()
            products.append([multiply(pipe, part, weight) for part in Pair.unpack(word)])

        is_first = pipe.delay(round_ == 0, config.filter_stages - 2)
        return Pair(*(self._sum(m, terms, is_first) for terms in zip(*products, strict=True)))

    def _sum(self, m: Module, terms: Sequence[Value], is_first: Value) -> Value:
        """Over the lanes and the rounds; then rounded and saturated."""
        pipe, shape = FreeRunning(m), signed(self.config.sum_bits)
        while len(terms) > 1:
            pairs = (terms[n : n + 2] for n in range(0, len(terms), 2))
            terms = [pipe.register(Value.cast(sum(each)), shape) for each in pairs]
        total = Signal(shape, reset_less=True)
        m.d.sync += total.eq(Mux(is_first, 1 << WEIGHT_POINT - 1, total) + terms[0])
        return pipe.register(saturate(total.shift_right(WEIGHT_POINT), SAMPLE_BITS))
