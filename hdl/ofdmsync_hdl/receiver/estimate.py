"""The estimating stage: a training through the best of a few filters, and then LMS steps."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.receiver.estimate import (
    CALM_MEMORY,
    FAST_MEMORY,
    HIGH_SNR_GRADE,
    LEAK_SHIFT,
    MEMORY_POINT,
    QUIET_BITS,
    RATE_BITS,
    RATE_SHIFT,
    SKIP_SHIFT,
    STEP_BITS,
    STORED_BITS,
    EstimateConfig,
)
from ofdmsync_golden.config.receiver.frame import GRADE_BITS, Kind, Spatial
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_POINT, GAINS
from ofdmsync_hdl.arithmetic import at_least, look_up, overflows, rough_abs, round_shift
from ofdmsync_hdl.channel.filter import FilterDatapath, map_index
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.reductions import accumulate, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, combine, select
from ofdmsync_hdl.receiver.polar import Cartesian
from ofdmsync_hdl.receiver.stores import sampled, take_symbol


class Estimate(Core[EstimateConfig]):
    """`gains` from `observations`. A preamble's observations go to `response` as they are."""

    observations: stream.Interface
    symbols: stream.Interface
    gains: stream.Interface
    response: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, words = Module(), self.config, self.config.format.words
        m.submodules.filter = self._filter = FilterDatapath(c.filter)
        m.submodules.cartesian = self._cartesian = Cartesian(
            c.polar, self._filter.lanes[0].multiply
        )
        m.submodules.means = self._means = FrameBuffer(words, signed(STORED_BITS), is_complex=True)
        unresolved = c.format.by_position(c.format.unresolved).astype(int)
        self._unresolved = Table(unresolved, 1) if unresolved.any() else None
        if self._unresolved:
            m.submodules.unresolved = self._unresolved
        m.submodules.signs = self._signs = FrameBuffer(words, 3)
        self._memory = Signal(max(c.longest_memory.bit_length(), MEMORY_POINT + 1))
        self._is_fast = Signal()
        self._shift = FreeRunning(m).register(round_shift(self._memory, MEMORY_POINT), 3)

        with Sequencer(m, c.schedule) as steps:
            word, symbol = take_symbol(steps, self.symbols)
            if c.format.decides_skips:
                with m.If(symbol.kind == Kind.SKIP):  # overrides the memory's
                    m.d.sync += self._shift.eq(SKIP_SHIFT)
            trains = (word["kind"] == Kind.TRAIN).keep()
            steps.only_if("training", trains)
            self._observe(steps.receive("observe", self.observations), symbol)
            is_bypassed = self._try_filters(steps, symbol)
            steps.only_if("following", ~trains & (symbol.observes | symbol.follows))
            agreement = self._follow(steps.receive("follow", self.observations))
            self._adapt(steps.run("adapt"), agreement)
            steps.only_if("smoothing", symbol.observes)
            self._smooth(steps, symbol, is_bypassed)
            # A receiver of two streams is short of LUTs, and one of a single stream of block RAMs.
            for sink in (self.gains, *[self.response] * (c.format.second is not None)):
                steps.resources.outlet(sink).use_block_ram()
        return m

    def _observe(self, flow: Received, symbol: Any) -> None:
        c, response = self.config, self.config.response.fields[0]
        observed = self._cartesian(flow["rx0_level"], flow["rx0_angle"])
        observed = select(flow["rx0_trust"] != 0, observed, 0)
        self._means.write(flow.index, observed << STEP_BITS)
        position, word = flow.index.register(observed.stage - READ_STAGES), observed << STEP_BITS
        if self._unresolved:  # a word later, when both its neighbours are known
            position, word = position.previous(), word.register()
            mean, word = ((word + word.previous().previous()) >> 1).register(), word.previous()
            word = select(self._unresolved.read(symbol.row, position), mean, word).when(~flow.first)
        self._filter.memory.write(map_index(c.places, position), word)
        self._signs.write(flow.index, 0)
        flow.steady(int(c.first_memories[-1])).keep(self._memory)
        flow.steady(0).keep(self._is_fast)
        gain = (observed >> (CARRIER_POINT - response.point)).saturate(response.bits)
        is_profiled = symbol.first & (symbol.spatial != Spatial.PAIR_SECOND)
        flow.send(self.response, rx0_iq=gain.when(flow.steady(is_profiled)))

    def _try_filters(self, steps: Sequencer, symbol: Any) -> Value:
        """Sets the filter's bank. Tells whether none has scored under the limit."""
        m, c, opening = steps.m, self.config, steps.run("observe")
        limit = look_up(c.limits.ravel(), Cat(symbol.grade[:GRADE_BITS], symbol.cautious))
        best, is_bypassed = opening.steady(limit).keep(), opening.steady(1).keep()
        snr_class = opening.steady(symbol.grade >= HIGH_SNR_GRADE).keep()
        design, prior = (
            opening.steady(look_up(c.designs, symbol.row)).keep(),
            Signal(range(c.priors)),
        )
        m.d.comb += self._filter.bank.eq(Cat(snr_class, prior, design))

        errors, _ = self._filter.sums(steps, c.filter.passes[0])
        sizes = (errors >> STEP_BITS).map(rough_abs)
        score = accumulate((sizes.i + sizes.q).register(), axes=2)
        score = score.when((score < best).register())
        score.keep(best)
        number = combine(lambda _, number: number, score, score.flow.indices[0])
        number.keep(prior)
        number.map(lambda n: look_up(c.first_memories[:-1], n)).keep(self._memory)
        number.map(lambda _: Const(0)).keep(is_bypassed)
        return is_bypassed

    def _smooth(self, steps: Sequencer, symbol: Any, is_bypassed: Any) -> None:
        smoothed, _ = self._filter.sums(steps, self.config.filter.passes[1])
        position = smoothed.flow.indices[1]
        if self._unresolved:
            is_bypassed = self._unresolved.read(symbol.row, position, along=smoothed) | is_bypassed
        gain = select(is_bypassed, self._means.read(position, along=smoothed), smoothed)
        if not self.config.scattered:
            self._means.write(position, gain)
        self._send(gain)

    def _follow(self, flow: Received) -> Value:
        """Each word moves the mean of the one before, whose neighbours are then both known.

        Gives the excess of the steps' signs that agree with the previous symbol's.
        """
        c, trust = self.config, flow["rx0_trust"]
        observed = self._cartesian(flow["rx0_level"], flow["rx0_angle"])
        mean = self._means.read(flow.index, along=observed)
        error = observed - (mean >> STEP_BITS)
        error = select(trust != 0, error << trust << 1, 0).register()
        step = error.previous() if c.scattered else _binomial(error, error.previous())
        index = flow.index.register(observed.stage - READ_STAGES)
        position, change = index.previous(), (step >> self._shift).register().when(~flow.first)
        # A second copy of the memory costs less than to delay what the first has given.
        mean = self._means.read(position, along=change if c.scattered else step)
        if not c.scattered:
            mean = (mean + self._rate(index, change)).register()
        moved = (mean + change).saturate(STORED_BITS).register()
        self._means.write(position, moved)
        if c.scattered:
            self._filter.memory.write(map_index(c.places, position), moved)
        else:
            self._send(moved)

        signs = combine(lambda parts: Cat(parts.i[-1], parts.q[-1], 1), step)
        signs = signs.when((trust != 0).previous())
        before = self._signs.read(position, along=signs)
        self._signs.write(position, signs)
        flips, is_loud = signs ^ before, step.map(overflows, QUIET_BITS)
        i, q = (select(flips[n], -1, 1) for n in range(2))
        votes = select(is_loud.i, i, 0) + select(is_loud.q, q, 0)
        return total(votes.when(before[2]).register())

    def _rate(self, index: Timed, change: Timed) -> Timed:
        """That of the gain before `index`, if the channel is fast. It takes a share of `change`."""
        flow, words = index.flow, self.config.format.words
        flow.m.submodules.rates = rates = FrameBuffer(words, signed(RATE_BITS), is_complex=True)
        # At the band's edges, a carrier stands in for its missing neighbour.
        place = select(flow.last, words - 2, index)
        above = rates.read(place.register(change.stage - 2 - rates.stages - index.stage))
        rate = _binomial(above, select(flow.first, above, above.previous()))
        rate = select(self._is_fast, rate.wrap(RATE_BITS), 0)
        kept = (rate - (rate >> LEAK_SHIFT)).wrap(RATE_BITS)
        rates.write(index.previous(), (kept + (change >> RATE_SHIFT)).saturate(RATE_BITS))
        return rate

    def _adapt(self, flow: Flow, agreement: Value) -> None:
        c = self.config
        excess = (flow.steady(agreement) - c.chance_agreement).register()
        grown = (sampled(flow, self._memory) + look_up(c.growths, self._shift)).register()
        memory = (grown - select(excess[-1], 0, excess >> c.agreement_shift)).register()
        is_slow, is_calm, is_longest = (
            memory.map(partial(at_least, limit=limit))
            for limit in (FAST_MEMORY, CALM_MEMORY, c.longest_memory)
        )
        (sampled(flow, self._is_fast) & ~is_calm | ~is_slow).keep(self._is_fast)
        limited = select(is_longest, c.longest_memory, memory)
        select(memory[-1], 0, limited).keep(self._memory)

    def _send(self, gain: Timed) -> None:
        gain.flow.send(self.gains, rx0_iq=gain >> (STORED_BITS - BIN_BITS), tag=GAINS)


def _binomial(word: Timed, before: Timed) -> Timed:
    """1/4 of a word, 1/2 of the one `before`, and 1/4 of the one before that."""
    pairs = word + before
    return ((pairs + pairs.previous()) >> 2).register()
