"""The search for the integer offset and the place: a pair of pilots a clock, at several shifts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.stream.format import SEARCH_ROUNDS, Action
from ofdmsync_golden.config.stream.search import COSINES, SearchConfig
from ofdmsync_hdl.arithmetic import look_up, rough_abs
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.reductions import times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.parts.timed import Aligned, Timed, combine, select
from ofdmsync_hdl.stream.tables import PilotStage

_OCTANT_BITS, _COSINE_BITS = 3, 3


class Search(PilotStage[SearchConfig]):
    """A word of `scores` has I and Q of every lane, at the address pass × frame + correction."""

    bins: stream.Interface
    symbols: stream.Interface
    matches: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        words, width = config.passes * config.format.frame, 2 * config.lanes * config.score_bits
        m.submodules.scores = scores = FrameBuffer(words, width)
        octants = _Octants(m, config)
        with Sequencer(m, config.schedule) as steps:
            word = steps.receive("symbol", self.symbols)
            place, pairing, round_ = (word[name].keep() for name in ("place", "pairing", "round"))
            searches = word["action"] == Action.SEARCH
            judges = (searches & (word["round"] != 0)).keep()
            steps.only_if("restart", (searches & (word["age"] == 0)).keep())
            steps.only_if("search", searches.keep())
            steps.only_if("judge", judges)

            octants.store(_octant(steps.receive("take", self.bins).pair()), steps.run("wrap"))
            scores.write(steps.run("clear").index, 0)
            self._add(steps.run("add"), octants, scores, pairing, place)
            strength, shift, correction = self._scan(steps.run("scan"), scores)

            report = steps.run("report")
            row = report.steady(Cat(round_[: SEARCH_ROUNDS.bit_length()], pairing))
            found = ((self.tables["limits"].read(row)["limit"] < strength) & judges).register()
            match = {"shift": select(found, shift, 0), "correction": select(found, correction, 0)}
            report.send(self.matches, found=found, last=word["last"].keep(), **match)
        return m

    def _add(
        self, flow: Flow, octants: "_Octants", scores: FrameBuffer, pairing: Value, place: Value
    ) -> None:
        """The first pair of a place fetches its scores, and the final one stores them."""
        config, (pass_, row) = self.config, flow.indices
        frame = config.format.frame
        pair = self.tables["pairs"].read(row + Mux(pairing, config.capacity, 0))
        shift = self._lowest_shift(pass_)
        upper, lower = octants.read(*((pair[end] + shift).register() for end in ("high", "low")))
        terms = []
        for high, low in zip(upper, lower, strict=True):
            turn = ((high - low)[:_OCTANT_BITS] - pair["turn"])[:_OCTANT_BITS].register()
            terms += [_phasor_part(turn, codes) for codes in (COSINES, np.roll(COSINES, 2))]

        ahead = (pair["place"] - place).register()
        correction = (ahead + select(ahead[-1], frame, 0))[: len(place)].register()
        address = (times_constant(pass_, frame) + correction).register()
        stored = _split(scores.read(address), config.score_bits)
        is_first = (flow.starts() | pair["ends"].previous()).register()
        totals = [_add_up(*each, is_first) for each in zip(stored, terms, strict=True)]
        scores.write(address, combine(Cat, *totals).when(pair["ends"] == 1))

    def _scan(self, flow: Flow, scores: FrameBuffer) -> tuple[Value, Value, Value]:
        """Registers with the strength, the shift and the correction of the largest score."""
        config, (correction, pass_) = self.config, flow.indices
        address = (times_constant(pass_, config.format.frame) + correction).register()
        parts = _split(scores.read(address), config.score_bits)
        strengths = [_rough_magnitude(i, q) for i, q in zip(parts[::2], parts[1::2], strict=True)]
        for spare in range(config.shifts - (config.passes - 1) * config.lanes, config.lanes):
            strengths[spare] = select(flow.ends(), 0, strengths[spare])
        strength, lane = _strongest([(each, lane) for lane, each in enumerate(strengths)])
        shift = (self._lowest_shift(pass_) + lane).register()

        strength = strength.register()
        best = Signal(len(strength))
        wins = flow.first | (strength > best)
        return strength.when(wins).keep(best), shift.when(wins).keep(), correction.when(wins).keep()

    def _lowest_shift(self, pass_: Timed) -> Timed:
        """That of lane 0."""
        return (times_constant(pass_, self.config.lanes) - self.config.format.max_cfo).register()


class _Octants:
    """A symbol's octants. The word of each bin has them from that bin up, one for each lane."""

    def __init__(self, m: Module, config: SearchConfig) -> None:
        self._m, self._lanes, size = m, config.lanes, config.format.size
        self._word = Signal(config.lanes * _OCTANT_BITS, reset_less=True)
        self._bin, self._writes = Signal(range(size), reset_less=True), Signal()
        self._memory = Ram(m, len(self._word), size, NO_RW_CHECK)

    def store(self, octant: Timed, wrap: Flow) -> None:
        """The highest bins' words wrap round, so the step `wrap` gives the lowest bins again."""
        m, take = self._m, Aligned(octant, octant.flow.index < self._lanes, octant.flow.first)
        arriving, is_low, is_first = take.values
        takes, wraps = take.effect(), Aligned(wrap.index).effect()
        lowest = Signal.like(self._word, reset_less=True)
        newest = Mux(takes, arriving, lowest[:_OCTANT_BITS])
        with m.If(takes & is_low | wraps):
            m.d.sync += lowest.eq(Cat(lowest[_OCTANT_BITS:], arriving))
        with m.If(takes | wraps):
            m.d.sync += self._word.eq(Cat(self._word[_OCTANT_BITS:], newest))
            m.d.sync += self._bin.eq(Mux(takes & is_first, 1 - self._lanes, self._bin + 1))
        m.d.sync += self._writes.eq(takes | wraps)

    def read(self, high: Timed, low: Timed) -> list[list[Timed]]:
        """Each lane's octant, for both bins. A block RAM has two ports, so one also writes."""
        pipe, bins = FreeRunning(self._m), Aligned(high, low)
        first, second = (each[: len(self._bin)] for each in bins.values)
        shared = pipe.register(Mux(self._writes, self._bin, first))
        self._memory.write(shared, pipe.register(self._word), delayed_flag(self._m, self._writes))
        words = (pipe.register(self._memory.read(at)) for at in (shared, pipe.register(second)))
        return [_split(bins.result(word, READ_STAGES), _OCTANT_BITS) for word in words]


def _octant(value: Timed) -> Timed:
    """The angle in eighths of a turn, rounded down."""
    size, left, below = value.map(rough_abs).register(), value.i[-1], value.q[-1]
    steep = (size.q > size.i).register()
    return combine(Cat, steep ^ (left ^ below), left ^ below, below)


def _split(word: Timed, bits: int) -> list[Timed]:
    return [word[n : n + bits].map(Value.as_signed) for n in range(0, len(word), bits)]


def _phasor_part(turn: Timed, codes: Any) -> Timed:
    return turn.map(lambda at: look_up(codes, at, _COSINE_BITS).as_signed()).register()


def _add_up(start: Timed, term: Timed, is_first: Timed) -> Timed:
    """`start`, as it was on the latest first word, plus every term since."""
    aligned, total = Aligned(start, term, is_first), Signal(signed(len(start)), reset_less=True)
    base, addend, restarts = aligned.values
    with aligned.flow.m.If(aligned.effect()):
        aligned.flow.m.d.sync += total.eq(Mux(restarts, base, total) + addend)
    return aligned.result(total, 1)


def _rough_magnitude(i: Timed, q: Timed) -> Timed:
    """The larger part's size and half the smaller's."""
    i, q = ((part.map(rough_abs) + part[-1])[: len(part) - 1].register() for part in (i, q))
    is_steep = (q > i).register()
    larger, smaller = select(is_steep, q, i).register(), select(is_steep, i, q).register()
    return (larger + smaller[1:]).register()


def _strongest(entries: Sequence[tuple[Timed, Any]]) -> tuple[Timed, Any]:
    """Of pairs of a strength and a lane; among equals, the first."""
    if len(entries) == 1:
        return entries[0]
    half = len(entries) // 2
    first, second = _strongest(entries[:half]), _strongest(entries[half:])
    wins = (second[0] > first[0]).register()
    strength, lane = (select(wins, *each).register() for each in zip(second, first, strict=True))
    return strength, lane
