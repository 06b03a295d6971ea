"""The bit-true controller of an endless frame."""

from collections import deque
from typing import NamedTuple

from ofdmsync_golden.config.stream.controller import (
    CFO_MEMORY,
    CONTRARY_BLOCKS,
    GUARD_BITS,
    OUTSIDE_SYMBOLS,
    SLEW_ERROR,
    STRONG_BLOCK,
    ControllerConfig,
)
from ofdmsync_golden.config.stream.format import (
    CFO_POINT,
    LOOP_DELAY,
    NUMBER,
    SEARCH_ROUNDS,
    SFO,
    Action,
)
from ofdmsync_golden.fixed.arithmetic import round_shift, wrap
from ofdmsync_golden.fixed.stream.words import Match, Placing, Symbol, Turns

_POSITION_BITS = 40


class Plan(NamedTuple):
    symbol: Symbol
    """But for its `sample`, which the resampler's answer gives."""
    skip: int
    sfo: int
    """For the resampler: the estimate, and the slew."""


class Reports(NamedTuple):
    match: Match = Match()
    turns: Turns = Turns()
    placing: Placing = Placing()


class Block(NamedTuple):
    """A result of the prefix estimator."""

    ok: bool
    sample: int
    cfo: int
    log_weight: int


class Start(NamedTuple):
    """A word of `guesses`."""

    given: int
    move: int
    cfo: int


class _RunningMean:
    """The mean of all measurements, with gains that are powers of two, and then a leaky one."""

    def __init__(self, first: int, weight: int, memory: int, bits: int) -> None:
        self._total, self._count = first << GUARD_BITS, weight
        self._memory, self._limit = memory, 1 << bits - 1

    @property
    def value(self) -> int:
        return self._total >> GUARD_BITS

    def add(self, measured: int) -> None:
        self._count = min(self._count + 1, 1 << self._memory)
        measured = min(max(measured, -self._limit), self._limit - 1)
        self._total += (measured << GUARD_BITS) - self._total >> self._count.bit_length() - 1


class Controller:
    """Each `plan` first takes the reports on the symbol `LOOP_DELAY` before, then any due block."""

    def __init__(self, config: ControllerConfig, guess: Start | None = None) -> None:
        self._config, self._format, self._link = config, config.format, config.format.link
        self._round_symbols, self._oldest = self._format.round_symbols, config.oldest
        self._position, self._block_due = 0, config.first_block_due
        self._number, self._place, self._pairing = 0, 0, 0
        self._plans: deque[Plan] = deque(maxlen=LOOP_DELAY + 1)
        self._reports: deque[Reports] = deque()
        self._block_move, self._block_cfo = 0, 0
        """Where the latest block would have the window, and its offset."""
        self._action, self._move, self._age = Action.IDLE, 0, 0
        self._slew, self._outside, self._contrary = 0, 0, 0
        self._set_offsets(0)
        self._is_assisted = False
        if guess and guess.given:
            self._begin(Action.SEARCH, guess.move)
            self._set_offsets(guess.cfo)
            self._is_assisted = True

    @property
    def wants_block(self) -> bool:
        return self._position >= self._block_due

    def report(self, reports: Reports) -> None:
        self._reports.append(reports)

    def plan(self, block: Block | None) -> Plan:
        """The next symbol's. Give a block if it `wants_block`."""
        if len(self._reports) == LOOP_DELAY:
            reports = self._reports.popleft()
            # Younger, they are of symbols that were planned before the latest change.
            if self._age >= LOOP_DELAY and self._action == Action.SEARCH:
                self._take_match(reports.match, self._plans[-LOOP_DELAY].symbol.round)
            elif self._age >= LOOP_DELAY and self._action != Action.IDLE:
                self._take_turns(reports.turns)
                self._take_placing(reports.placing)
        if block:
            self._block_due += self._config.block_samples
            if block.ok:
                self._take_block(block)
            elif self._action == Action.RECEIVE and not self._is_assisted:
                self._contrary += 1
                if self._contrary == CONTRARY_BLOCKS:
                    self._give_up()
        self._plans.append(self._next_plan())
        return self._plans[-1]

    def _next_plan(self) -> Plan:
        rounds, rest = divmod(self._age + 1, self._round_symbols)
        ends_round = self._action == Action.SEARCH and not rest and rounds <= SEARCH_ROUNDS
        cfo, sfo = self._cfo.value, self._sfo.value
        state = self._action, self._place, self._age, rounds * ends_round, self._pairing
        symbol = Symbol(*state, 0, self._number, cfo, sfo)
        skip = max(self._prefix + self._move, 0)
        self._position += skip + self._link.fft_size
        self._number, self._place = self._number + 1 & NUMBER.high, self._later(1)
        self._age, self._move = min(self._age + 1, self._oldest), 0
        return Plan(symbol, skip, sfo - self._slew)

    @property
    def _prefix(self) -> int:
        return self._link.prefixes[self._place % len(self._link.prefixes)]

    def _later(self, places: int) -> int:
        return (self._place + places) % self._format.frame

    def _begin(self, action: Action, move: int = 0) -> None:
        self._action, self._move, self._age = action, move, 0
        self._slew, self._outside, self._contrary = 0, 0, 0

    def _set_offsets(self, cfo: int) -> None:
        config = self._config
        # One bit less than the fields, which leaves room for the slew.
        cfo_bits, sfo_bits = self._format.cfo.bits - 1, SFO.bits - 1
        self._cfo = _RunningMean(cfo, config.cfo_prior_weight, CFO_MEMORY, cfo_bits)
        self._sfo = _RunningMean(0, config.sfo_prior_weight, config.sfo_memory, sfo_bits)

    def _give_up(self) -> None:
        self._begin(Action.IDLE)
        self._set_offsets(0)
        self._is_assisted = False

    def _begin_search(self) -> None:
        self._begin(Action.SEARCH, self._block_move)
        self._set_offsets(self._block_cfo)
        self._block_move, self._is_assisted = 0, False

    def _take_block(self, block: Block) -> None:
        config, link = self._config, self._link
        window = block.sample + config.block_samples + link.prefix - config.profile.first_lead
        move = wrap(window - self._position - self._prefix, _POSITION_BITS)
        while move < -link.prefix:
            move += link.symbol_length
        self._block_move, self._block_cfo = move, block.cfo
        if self._is_assisted:
            return
        is_strong = block.log_weight >= config.strong_level
        if move <= link.prefix:
            self._contrary = 0
        elif is_strong:
            self._contrary += STRONG_BLOCK if self._action == Action.RECEIVE else CONTRARY_BLOCKS
        else:
            self._contrary += 1
        has_not_begun = self._action == Action.IDLE or (
            self._action == Action.SEARCH and not self._age
        )
        if has_not_begun or self._contrary >= CONTRARY_BLOCKS:
            self._begin_search()

    def _take_match(self, match: Match, rounds: int) -> None:
        if match.found:
            self._begin(Action.PLACE)
            self._set_offsets(self._cfo.value + (match.shift << CFO_POINT))
            self._place = self._later(match.correction)
        elif rounds == SEARCH_ROUNDS:
            self._pairing ^= 1
            self._begin_search()
        elif rounds and self._block_move > self._link.prefix and not self._is_assisted:
            self._begin_search()

    def _take_turns(self, turns: Turns) -> None:
        if not turns.measured:
            return
        # From the middle of one window to that of the next, each plan held for half the time.
        config, before, plan = self._config, self._plans[0], self._plans[1]
        cfo = before.symbol.cfo + plan.symbol.cfo >> 1
        self._cfo.add(cfo + round_shift(turns.turn * config.cfo_scale[0], config.cfo_scale[1]))
        sfo = before.sfo + plan.sfo >> 1
        self._sfo.add(sfo + round_shift(turns.tilt * config.sfo_scale[0], config.sfo_scale[1]))

    def _take_placing(self, placing: Placing) -> None:
        if placing.lost:
            self._give_up()
        elif placing.profiled:
            self._outside = self._outside + 1 if placing.outside else 0
            self._slew = self._config.slew * min(max(placing.error, -SLEW_ERROR), SLEW_ERROR)
            if self._action == Action.PLACE or self._outside == OUTSIDE_SYMBOLS:
                self._begin(Action.RECEIVE, placing.error * self._config.profile.step >> 1)
