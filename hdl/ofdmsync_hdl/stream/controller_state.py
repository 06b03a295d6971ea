"""What the controller of an endless frame keeps from symbol to symbol, and how each report acts."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.stream.controller import (
    CFO_MEMORY,
    CONTRARY_BLOCKS,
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
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.stream.offset_loop import OffsetLoop

SETTLING_CLOCKS = 4
"""After a change, for the registers that follow the state on every clock."""


class ControllerState:
    """It describes the next symbol. Each method acts on the clock on which its state holds."""

    def __init__(self, m: Module, config: ControllerConfig) -> None:
        self._m, self._config = m, config
        format, link = config.format, config.format.link
        longest = link.fft_size + max(link.prefixes)
        self.action, self.pairing = Signal(range(len(Action))), Signal()
        self.place, self.age = Signal(range(format.frame)), Signal(range(config.oldest + 1))
        self.number = Signal(NUMBER.bits)
        self.planned = Signal(LOOP_DELAY - 1)
        """It fills with ones. When it is full, a report is due after each symbol."""
        self.position = Signal((8 * longest).bit_length() + 1)
        """The low bits of the count of samples so far."""
        due = config.first_block_due
        self.until_block = Signal(range(-3 * longest, due), init=due - 1)
        self.block_move, self.block_differs = Signal(range(-longest, longest)), Signal()
        self.block_cfo, self.block_is_strong = Signal(signed(CFO_POINT)), Signal()
        self._move, self._slew = Signal.like(self.block_move), Signal(signed(SFO.bits))
        self._outside = Signal(range(OUTSIDE_SYMBOLS))
        self._contrary = Signal(range(CONTRARY_BLOCKS))
        self._rounds = Signal(2 * LOOP_DELAY)
        """Of the latest symbols, with the oldest on top."""
        self._is_assisted = Signal() if config.loadable else None

        m.submodules.cfo = self.cfo = OffsetLoop(
            format.cfo.bits, config.cfo_scale, config.cfo_prior_weight, CFO_MEMORY
        )
        m.submodules.sfo = self.sfo = OffsetLoop(
            SFO.bits, config.sfo_scale, config.sfo_prior_weight, config.sfo_memory
        )
        pipe = FreeRunning(m)
        prefixes = [link.prefixes[n % len(link.prefixes)] for n in range(format.frame)]
        self.prefix = pipe.register(look_up(prefixes, self.place))
        moved = pipe.register(self.prefix + self._move)
        self.skip = pipe.register(Mux(moved[-1], 0, moved[:-1]))
        self.count = pipe.register(self.skip + link.fft_size)
        self.slewed_sfo = pipe.register(self.sfo.value - self._slew, signed(SFO.bits))
        ends = (self.age == n * format.round_symbols - 1 for n in range(1, SEARCH_ROUNDS + 1))
        first, second, third = (end & (self.action == Action.SEARCH) for end in ends)
        self.round = pipe.register(Cat(first | third, second | third))
        m.d.comb += [self.cfo.removed.eq(self.cfo.value), self.sfo.removed.eq(self.slewed_sfo)]

    def take_guess(self, guess: data.View) -> None:
        with self._m.If(guess.given):
            self._begin(Action.SEARCH, guess.move)
            self._set_offsets(guess.cfo)
            self._set_assisted(True)

    def advance(self) -> None:
        """On to the next symbol."""
        m, frame = self._m, self._config.format.frame
        m.d.comb += [self.cfo.advances.eq(1), self.sfo.advances.eq(1)]
        m.d.sync += [
            self.position.eq(self.position + self.count),
            self.until_block.eq(self.until_block - self.count),
            self.number.eq(self.number + 1),
            self.place.eq(Mux(self.place == frame - 1, 0, self.place + 1)),
            self.age.eq(self.age + ~self.age.all()),
            self.planned.eq(Cat(1, self.planned)),
            self._rounds.eq(Cat(self.round, self._rounds)),
            self._move.eq(0),
        ]

    def place_after(self, correction: Value) -> Value:
        pipe, frame = FreeRunning(self._m), self._config.format.frame
        total = pipe.register(self.place + correction)
        return pipe.register(Mux(total >= frame, total - frame, total))

    def take_match(self, match: data.View, place: Value) -> None:
        m, rounds = self._m, self._rounds[-2:]
        with m.If(match.found):
            self._begin(Action.PLACE)
            self._set_offsets(self.cfo.value + match.shift.shift_left(CFO_POINT))
            m.d.sync += self.place.eq(place)
        with m.Elif(rounds == SEARCH_ROUNDS):
            m.d.sync += self.pairing.eq(~self.pairing)
            self._begin_search()
        with m.Elif(self._unless_assisted(rounds.any() & self.block_differs)):
            self._begin_search()

    def slew_and_jump(self, error: Value) -> tuple[Value, Value]:
        """What a placing's error asks of the resampler, and of the window."""
        c, pipe = self._config, FreeRunning(self._m)
        error = pipe.register(error)
        limited = Mux(error > SLEW_ERROR, SLEW_ERROR, Mux(error < -SLEW_ERROR, -SLEW_ERROR, error))
        slews = [c.slew * n for n in range(-SLEW_ERROR, SLEW_ERROR + 1)]
        index = pipe.register(pipe.register(limited) + SLEW_ERROR, range(len(slews)))
        slew = pipe.register(look_up(slews, index, SFO.bits))
        return slew, pipe.register(error * c.profile.step).shift_right(1)

    def take_placing(self, placing: data.View, slew: Value, jump: Value) -> None:
        m = self._m
        has_lasted = placing.outside & (self._outside == OUTSIDE_SYMBOLS - 1)
        with m.If(placing.lost):
            self._give_up()
        with m.Elif(placing.profiled & ((self.action == Action.PLACE) | has_lasted)):
            self._begin(Action.RECEIVE, jump)
        with m.Elif(placing.profiled):
            m.d.sync += self._outside.eq(Mux(placing.outside, self._outside + 1, 0))
            m.d.sync += self._slew.eq(slew)

    def take_block(self) -> None:
        """Act on the `block_` registers, which are new."""
        m, receives = self._m, self.action == Action.RECEIVE
        weight = Mux(self.block_is_strong, Mux(receives, STRONG_BLOCK, CONTRARY_BLOCKS), 1)
        contrary = Mux(self.block_differs, self._contrary + weight, 0)
        is_new = (self.action == Action.SEARCH) & (self.age == 0)
        begins = (self.action == Action.IDLE) | is_new | (contrary >= CONTRARY_BLOCKS)
        with m.If(self._unless_assisted(begins)):
            self._begin_search()
        with m.Else():
            m.d.sync += self._contrary.eq(contrary)

    def take_silent_block(self) -> None:
        m = self._m
        with m.If(self._unless_assisted(self.action == Action.RECEIVE)):
            m.d.sync += self._contrary.eq(self._contrary + 1)
            with m.If(self._contrary == CONTRARY_BLOCKS - 1):
                self._give_up()

    def _begin(self, action: Action, move: Value | int = 0) -> None:
        self._m.d.sync += [self.action.eq(action), self._move.eq(move)]
        self._m.d.sync += Cat(self.age, self._slew, self._outside, self._contrary).eq(0)

    def _set_offsets(self, cfo: Value | int) -> None:
        self._m.d.comb += [self.cfo.restarts.eq(1), self.sfo.restarts.eq(1), self.cfo.first.eq(cfo)]

    def _give_up(self) -> None:
        self._begin(Action.IDLE)
        self._set_offsets(0)
        self._set_assisted(False)

    def _begin_search(self) -> None:
        self._begin(Action.SEARCH, self.block_move)
        self._set_offsets(self.block_cfo)
        self._m.d.sync += [self.block_move.eq(0), self.block_differs.eq(0)]
        self._set_assisted(False)

    def _set_assisted(self, value: bool) -> None:
        if self._is_assisted is not None:
            self._m.d.sync += self._is_assisted.eq(value)

    def _unless_assisted(self, condition: Value) -> Value:
        return condition if self._is_assisted is None else condition & ~self._is_assisted
