"""The controller of an endless frame: one pass of a state machine for each symbol."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.controller import LOOP_CLOCKS, ControllerConfig
from ofdmsync_golden.config.stream.format import LOOP_DELAY, Action
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.stream.controller_state import SETTLING_CLOCKS, ControllerState
from ofdmsync_hdl.streams import moves


class Controller(Core[ControllerConfig]):
    """Plans a symbol, waits for its samples, and then takes the reports and any due block."""

    answers: stream.Interface
    matches: stream.Interface
    turns: stream.Interface
    placings: stream.Interface
    blocks: stream.Interface
    guesses: stream.Interface
    requests: stream.Interface
    windows: stream.Interface
    symbols: stream.Interface

    def elaborate(self, platform: object) -> Any:
        m, restarts = Module(), Signal()
        state = ControllerState(m, self.config)
        self._offer(m, state)
        place = state.place_after(self.matches.payload.correction)
        slew, jump = state.slew_and_jump(self.placings.payload.error)
        lateness = self._block_lateness(m, state)
        with m.FSM():
            if self.config.loadable:
                self._start(m, state)
            self._plan(m, state)
            self._take_reports(m, state, place, slew, jump)
            self._take_block(m, state, lateness)
            self._drain(m, restarts)
        return ResetInserter(restarts)(m)

    def _start(self, m: Module, state: ControllerState) -> None:
        """The first plan waits for the recording's guess, which may be loaded until it begins."""
        with m.State("START"):
            m.d.comb += self.guesses.ready.eq(1)
            with m.If(self.guesses.valid):
                state.take_guess(self.guesses.payload)
                m.next = "SETTLE"

    def _plan(self, m: Module, state: ControllerState) -> None:
        """Ask for a symbol's samples, and describe it to the later stages once they have come."""
        answer = self.answers.payload
        with m.State("SETTLE"), m.If(_has_lasted(m, SETTLING_CLOCKS)):
            m.d.sync += [self.requests.valid.eq(1), self.windows.valid.eq(1)]
            m.next = "ASK"
        with m.State("ASK"):
            for port in (self.requests, self.windows):
                with m.If(port.ready):
                    m.d.sync += port.valid.eq(0)
            with m.If(self.answers.valid & ~self.requests.valid & ~self.windows.valid):
                m.d.sync += self.symbols.valid.eq(1)
                m.next = "DESCRIBE"
        with m.State("DESCRIBE"):
            m.d.comb += self.answers.ready.eq(self.symbols.ready)
            with m.If(self.symbols.ready):
                m.d.sync += self.symbols.valid.eq(0)
                with m.If(answer.last):
                    m.next = "DRAIN"
                with m.Else():
                    m.next = "ADVANCE"
        with m.State("ADVANCE"):
            state.advance()
            with m.If(state.planned[-1]):
                m.next = "AWAIT_REPORTS"
            with m.Else():
                m.next = "AWAIT_BLOCK"

    def _offer(self, m: Module, state: ControllerState) -> None:
        """The words on the outputs follow the state, which holds still while they are valid."""
        answer, turns = self.answers.payload, self.turns.payload
        m.d.comb += [state.cfo.angle.eq(turns.turn), state.sfo.angle.eq(turns.tilt)]
        _fill(m, self.requests, count=state.count, sfo=state.slewed_sfo)
        _fill(m, self.windows, skip=state.skip, cfo=state.cfo.value)
        described = {
            "action": state.action,
            "place": state.place,
            "age": state.age,
            "round": state.round,
            "pairing": state.pairing,
            "sample": answer.sample,
            "number": state.number,
            "cfo": state.cfo.value,
            "sfo": state.sfo.value,
        }
        _fill(m, self.symbols, **{k: Mux(answer.last, 0, v) for k, v in described.items()})
        m.d.comb += self.symbols.payload.last.eq(answer.last)

    def _take_reports(
        self, m: Module, state: ControllerState, place: Value, slew: Value, jump: Value
    ) -> None:
        """Those on the symbol `LOOP_DELAY` before. They stay on offer until all is done."""
        reports = self.matches, self.turns, self.placings
        turns = self.turns.payload
        with m.State("AWAIT_REPORTS"), m.If(Cat(port.valid for port in reports).all()):
            # Younger, they are of symbols that were planned before the latest change.
            with m.If((state.age < LOOP_DELAY) | (state.action == Action.IDLE)):
                m.next = "DROP_REPORTS"
            with m.Elif(state.action == Action.SEARCH):
                m.next = "MATCH"
            with m.Else():
                m.d.sync += [loop.measures.eq(turns.measured) for loop in (state.cfo, state.sfo)]
                m.next = "TRACK"
        with m.State("MATCH"), m.If(_has_lasted(m, SETTLING_CLOCKS)):
            state.take_match(self.matches.payload, place)
            m.next = "DROP_REPORTS"
        with m.State("TRACK"):
            m.d.sync += [state.cfo.measures.eq(0), state.sfo.measures.eq(0)]
            with m.If(_has_lasted(m, LOOP_CLOCKS)):
                m.next = "PLACE"
        with m.State("PLACE"):
            state.take_placing(self.placings.payload, slew, jump)
            m.next = "DROP_REPORTS"
        with m.State("DROP_REPORTS"):
            m.d.comb += [port.ready.eq(1) for port in reports]
            m.next = "AWAIT_BLOCK"

    def _block_lateness(self, m: Module, state: ControllerState) -> Value:
        """From one prefix before the next window, to a window near the offered block's end."""
        c, pipe, bits = self.config, FreeRunning(m), len(state.position)
        lead = c.block_samples + 2 * c.format.link.prefix - c.profile.first_lead
        window = pipe.register(self.blocks.payload.sample[:bits] + lead % 2**bits, bits)
        planned = pipe.register(state.position + state.prefix, bits)
        return pipe.register(window - planned, signed(bits))

    def _take_block(self, m: Module, state: ControllerState, lateness: Value) -> None:
        c, block, link = self.config, self.blocks.payload, self.config.format.link
        move = Signal(lateness.shape())
        with m.State("AWAIT_BLOCK"):
            with m.If(~state.until_block[-1]):
                m.next = "SETTLE"
            with m.Elif(self.blocks.valid):
                m.next = "LOCATE"
        with m.State("LOCATE"), m.If(_has_lasted(m, SETTLING_CLOCKS)):
            m.d.sync += move.eq(lateness)
            m.d.sync += state.until_block.eq(state.until_block + c.block_samples)
            m.next = "CATCH_UP"
        with m.State("CATCH_UP"):
            with m.If(move[-1]):
                m.d.sync += move.eq(move + link.symbol_length)
            with m.Else():
                m.d.comb += self.blocks.ready.eq(1)
                with m.If(block.status == Status.OK):
                    m.d.sync += [
                        state.block_move.eq(move - link.prefix),
                        state.block_differs.eq(move > 2 * link.prefix),
                        state.block_cfo.eq(block.cfo),
                        state.block_is_strong.eq(block.log_weight >= c.strong_level),
                    ]
                    m.next = "BLOCK"
                with m.Else():
                    m.next = "SILENT_BLOCK"
        with m.State("SILENT_BLOCK"):
            state.take_silent_block()
            m.next = "SETTLE"
        with m.State("BLOCK"):
            state.take_block()
            m.next = "SETTLE"

    def _drain(self, m: Module, restarts: Signal) -> None:
        """Drop what is still to come of the recording."""
        ports = self.matches, self.turns, self.placings, self.blocks
        ended = Signal(len(ports))
        with m.State("DRAIN"):
            for port, has_ended in zip(ports, ended, strict=True):
                m.d.comb += port.ready.eq(~has_ended)
                with m.If(moves(port) & port.payload.last):
                    m.d.sync += has_ended.eq(1)
            m.d.sync += restarts.eq(ended.all())


def _has_lasted(m: Module, clocks: int) -> Value:
    """High once the state in which this is called has held for so many clocks."""
    count = Signal(range(clocks))
    is_over = count == clocks - 1
    m.d.sync += count.eq(Mux(is_over, 0, count + 1))
    return is_over


def _fill(m: Module, port: stream.Interface, **fields: Value) -> None:
    m.d.comb += [port.payload[name].eq(value) for name, value in fields.items()]
