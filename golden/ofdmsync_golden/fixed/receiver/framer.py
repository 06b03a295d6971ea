"""The framer, bit for bit."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.receiver.frame import (
    GRADE_SHIFT,
    TURN_BITS,
    Kind,
    Plan,
    Spatial,
    Symbol,
)
from ofdmsync_golden.config.receiver.framer import SLIP_DELAY, TURN_BIAS, FramerConfig, Training
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift, wrap
from ofdmsync_golden.fixed.box import copy_into
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

_STATE_FIELDS = "cfo", "grade", "end", "early", "prefix", "number", "cut"
_STATE = np.dtype([(name, np.int64) for name in _STATE_FIELDS])
"""The burst's offset and grade; where the latest window ended, how early it was, and its prefix;
how many whole symbols there have been; and whether one was cut."""


class Framer(NamedTuple):
    size_bits: int
    training: Training
    first_interval: int
    pilots_train: bool
    decisions_train: bool
    skips_train: bool
    trains_jointly: bool
    prefixes: Ints
    guards: Ints
    """For each of `prefixes`, its index in `placement`."""
    placement: Ints
    second: Ints
    """The window of a second stream's training."""
    state: Any


def framer_stage(c: FramerConfig) -> Framer:
    prefixes, guards = np.array(c.format.prefixes), np.array(c.format.guards)
    constants = c.format.size_bits, c.training, c.first_interval
    flags = c.pilots_train, c.decisions_train, c.skips_train, c.format.trains_jointly
    tables = prefixes, np.searchsorted(guards, prefixes)
    second = np.zeros((len(c.samples.fields), c.format.size), np.int64)
    state = np.zeros_like(guards), second, np.zeros(1, _STATE)
    return Framer(*constants, *flags, *tables, *state)


@compiled
def cut_preamble(stage: Framer, samples: Ints, cfo: int, snr_db: int) -> tuple[Symbol, Ints]:
    """Opens a burst of `samples` [field, sample]. Gives the training's word and its window."""
    state, (length, lag, early, _) = stage.state[0], stage.training
    state.cfo, state.grade, state.number = cfo, max(snr_db, 0) >> GRADE_SHIFT, 0
    state.end, state.early = lag + length, early
    state.cut = state.end > samples.shape[1]
    window = round_even(_window(samples, 0, length) + _window(samples, lag, length), 1)
    if stage.trains_jointly:
        copy_into(stage.second, window)
    plan = Plan(Kind.TRAIN.value, 0, 0, 0, 0, 0, Spatial.STREAMS.value * stage.trains_jointly)
    return _describe(stage, plan, 1, 0, 0, lag), window


@compiled
def cut_symbol(stage: Framer, samples: Ints, plan: Plan, slip: int) -> tuple[Symbol, Ints]:
    """The same for the next symbol, whose window moves by `slip`. The burst must not be cut yet."""
    state, size = stage.state[0], 1 << stage.size_bits
    early, is_first = stage.placement[stage.guards[plan.prefix]], state.number == 0
    skip = stage.prefixes[plan.prefix] + state.early - early + slip + is_first * stage.training.rest
    start, state.prefix = state.end + skip, stage.prefixes[plan.prefix]
    window = _window(samples, start, size)
    if plan.kind == Kind.TRAIN.value and plan.spatial:
        skip, start = state.prefix, start + size + state.prefix
        later = _window(samples, start, size)
        copy_into(stage.second, round_even(window + later, 1))
        window = round_even(window + ~later, 1)  # a complement, which cannot overflow
    state.end, state.early, state.cut = start + size, early, start + size > samples.shape[1]
    interval = skip + (stage.first_interval if is_first else size)
    symbol = _describe(stage, plan, 0, interval, slip, start)
    state.number += not state.cut
    return symbol, window


@jitable
def has_second(symbol: Symbol) -> bool:
    """Whether the training of a second stream follows."""
    return symbol.kind == Kind.TRAIN.value and symbol.spatial == Spatial.PAIR_FIRST.value


@jitable
def is_profiled(symbol: Symbol) -> bool:
    """Whether its delay profile places the burst's windows."""
    return bool(symbol.first and symbol.observes and symbol.spatial != Spatial.PAIR_SECOND.value)


@compiled
def cut_second(stage: Framer, symbol: Symbol) -> tuple[Symbol, Ints]:
    """That training, after the first stream's `symbol`."""
    state, size, spatial = stage.state[0], 1 << stage.size_bits, Spatial.PAIR_SECOND.value
    row, advice = symbol.row + 1, (symbol.cautious, symbol.shown_early)
    plan = Plan(symbol.kind, row, symbol.modulation, 0, *advice, spatial)
    interval = 0 if symbol.first else state.prefix + size
    second = _describe(stage, plan, symbol.first, interval, 0, state.end - size)
    state.number += not symbol.first
    return second, stage.second.copy()


@jitable
def _window(samples: Ints, start: int, length: int) -> Ints:
    window = np.zeros((len(samples), length), np.int64)
    for field in range(len(samples)):
        for n in range(min(length, samples.shape[1] - start)):
            window[field, n] = samples[field, start + n]
    return window


@jitable
def _describe(stage: Framer, plan: Plan, first: int, interval: int, slip: int, at: int) -> Symbol:
    """Of the window that starts `at` a sample."""
    state = stage.state[0]
    kind = Kind.SKIP.value if state.cut else plan.kind
    is_data = kind == Kind.DATA.value
    observes = kind == Kind.TRAIN.value or (is_data and stage.pilots_train)
    is_skip = plan.kind == Kind.SKIP.value and not state.cut
    may_follow = (is_data and stage.decisions_train) or (is_skip and stage.skips_train)
    follows = may_follow and plan.modulation != 0 and not plan.spatial
    opens_pair = plan.kind == Kind.TRAIN.value and plan.spatial == Spatial.STREAMS.value
    spatial = Spatial.PAIR_FIRST.value if opens_pair else plan.spatial
    # The image has twice the offset: whole carriers, a turn up to this window, and one within it.
    mirror = (1 - round_shift(state.cfo, CFO_POINT - 1)) % (1 << stage.size_bits)
    before = state.cfo * at >> (CFO_POINT + stage.size_bits - 1 - TURN_BITS)
    within = wrap(state.cfo, CFO_POINT - 1) >> (CFO_POINT - TURN_BITS)
    turn = 0 if state.cut else (before + within + TURN_BIAS) % (1 << TURN_BITS)
    flags = first, int(observes), int(follows)
    window = interval, state.early, slip, state.grade, mirror, turn, state.number
    planned = kind, plan.row, plan.modulation, plan.cautious, plan.shown_early, spatial
    return Symbol(*planned, *flags, *window, 0)


def _end_symbol(*, trained: bool, grade: int = 0, number: int = 0, last: int = 0) -> Symbol:
    blank = Symbol(*[0] * len(Symbol._fields))
    return blank._replace(
        kind=Kind.END, first=int(not trained), grade=grade, number=number, last=last
    )


class FramerModel(Process[FramerConfig]):
    def run(self) -> Waiting[None]:
        self._stage, self._unmeasured = framer_stage(self.config), deque([0] * SLIP_DELAY)
        while True:
            (burst,) = yield from self.take("bursts", 1)
            yield from self._slip()
            if burst["last"]:
                self._describe(_end_symbol(trained=False, last=1))
            else:
                yield from self._burst(int(burst["cfo"]), int(burst["snr_db"]))

    def _burst(self, cfo: int, snr_db: int) -> Waiting[None]:
        stage, state = self._stage, self._stage.state[0]
        samples = yield from self.take_rows("samples")
        yield from self._give(*cut_preamble(stage, samples, cfo, snr_db))
        if trained := not state["cut"]:
            stage.placement[:] = (yield from self.take("placement", len(stage.placement)))["early"]
        while (plan := Plan(*(yield from self.take_rows("plans", 1))[:, 0])).kind != Kind.END:
            if not state["cut"]:
                yield from self._give(*cut_symbol(stage, samples, plan, (yield from self._slip())))
            self.give("answers", self.config.port("answers").words(cut=state["cut"]))
        yield from self._slip()
        self._describe(_end_symbol(trained=trained, grade=state["grade"], number=state["number"]))

    def _give(self, symbol: Symbol, window: Ints) -> Waiting[None]:
        self._describe(symbol, window)
        if has_second(symbol):
            yield from self._slip()
            self._describe(*cut_second(self._stage, symbol))

    def _slip(self) -> Waiting[int]:
        if self._unmeasured:
            return self._unmeasured.pop()
        return int((yield from self.take("slips", 1))["slip"][0])

    def _describe(self, symbol: Symbol, window: Ints | None = None) -> None:
        self.give("symbols", self.config.port("symbols").words(**symbol._asdict()))
        if window is not None:
            is_last = np.arange(window.shape[1]) == window.shape[1] - 1
            self.give_rows("windows", *window, symbol.first, is_last * is_profiled(symbol))
