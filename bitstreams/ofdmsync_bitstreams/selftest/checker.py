"""Plays stored words into a design and compares what comes out."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.pins import Pins
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_hdl.core import layout, signature
from ofdmsync_hdl.design import Design
from ofdmsync_hdl.streams import Skid, forward, moves

_NOISE_BITS = 15
"""Also the longest pause that the noise can make."""


class Verdict(IntEnum):
    RUNNING = 0
    PASS = 1
    WRONG_WORD = 2
    LEFTOVER_WORD = 3
    HANG = 4


class _Player(wiring.Component):
    """A port's words from read-only memory: one on every clock, but for those lost to `pause`."""

    def __init__(self, port: Port, words: Words, style: str) -> None:
        self._port, self._words, self._style = port, words, style
        super().__init__({"pause": In(1), "o": Out(signature(port)), "done": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, shape, count = Module(), layout(self._port), len(self._words)
        rows = [dict(zip(shape.members, word, strict=True)) for word in self._words.tolist()]
        m.submodules.rom = rom = memory.Memory(
            shape=shape, depth=max(count, 2), init=rows, attrs={"rom_style": self._style}
        )
        read = rom.read_port()
        more, fetched, word = Signal(init=count > 0), Signal(), Signal(shape, reset_less=True)
        m.d.comb += [read.en.eq(self.o.ready | ~self.o.valid), self.o.payload.eq(word)]
        m.d.sync += self.done.eq(~more & ~fetched & ~self.o.valid)
        with m.If(read.en):
            m.d.sync += [fetched.eq(0), word.eq(read.data), self.o.valid.eq(fetched)]
            with m.If(more & ~self.pause):
                m.d.sync += [
                    fetched.eq(1),
                    read.addr.eq(read.addr + 1),
                    more.eq(read.addr != max(count - 1, 0)),
                ]
        return m


class Checker(wiring.Component):
    """Runs once after reset, in spells of full rate and of random gaps and stalls.

    It passes if the main input was taken whole, and every output gave its words and no more by the
    time that nothing had moved for the design's quiet limit.
    """

    def __init__(self, design: Design, vectors: Vectors, styles: Mapping[str, str]) -> None:
        self._design = design
        self._players = {
            port.name: _Player(port.port, vectors[port.name], styles[port.name])
            for port in design.ports
        }
        super().__init__({"verdict": Out(Verdict)})

    def elaborate(self, platform: Any) -> Module:
        m, design = Module(), self._design
        pins = Pins(m, design)
        for name, player in self._players.items():
            m.submodules[f"{name}_words"] = player
        pauses = dict(zip(self._players, _pauses(m, len(design.ports)), strict=True))
        fed = [self._feed(m, pins, port, pauses[port.name]) for port in design.inputs]
        checks = [self._check(m, pins, port, pauses[port.name]) for port in design.outputs]
        wrong, leftover = (Cat(flags).any() for flags in zip(*checks, strict=True))
        finished = fed[0] & Cat(self._players[port.name].done for port in design.outputs).all()
        quiet = self._quiet(m, pins)
        with m.If(self.verdict == Verdict.RUNNING):
            with m.If(leftover):
                m.d.sync += self.verdict.eq(Verdict.LEFTOVER_WORD)
            with m.Elif(wrong):
                m.d.sync += self.verdict.eq(Verdict.WRONG_WORD)
            with m.Elif(quiet & finished):
                m.d.sync += self.verdict.eq(Verdict.PASS)
            with m.Elif(quiet):
                m.d.sync += self.verdict.eq(Verdict.HANG)
        return m

    def _feed(self, m: Module, pins: Pins, port: AxisPort, pause: Value) -> Value:
        """Gives whether every word has been taken."""
        player = self._players[port.name]
        m.submodules[f"{port.name}_skid"] = skid = Skid(layout(port.port))
        forward(m, player.o, skid.i)
        pins.feed(port, skid.o)
        m.d.comb += player.pause.eq(pause)
        return player.done & ~skid.o.valid

    def _check(self, m: Module, pins: Pins, port: AxisPort, pause: Value) -> tuple[Signal, Signal]:
        """Gives the flags of a wrong word and of a leftover one."""
        player, ready = self._players[port.name], pins.pin(port, "tready")
        expected, word = player.o, pins.word(port)
        found, wrong, leftover = Signal(len(word), reset_less=True), Signal(), Signal()
        m.d.sync += [
            # Once the player has its first word, it keeps up with any pace.
            ready.eq((expected.valid | player.done) & ~pause),
            found.eq(word),
            expected.ready.eq(pins.moves(port)),
            wrong.eq(moves(expected) & (found != pins.padded(port, expected.payload))),
            leftover.eq(expected.ready & ~expected.valid),
        ]
        return wrong, leftover

    def _quiet(self, m: Module, pins: Pins) -> Value:
        limit = self._design.timing.quiet_limit + 2 * _NOISE_BITS
        moved, idle = Signal(), Signal(limit.bit_length() + 1)
        m.d.sync += [
            moved.eq(Cat(pins.moves(port) for port in self._design.ports).any()),
            idle.eq(idle + 1),
        ]
        with m.If(moved):
            m.d.sync += idle.eq(0)
        return idle[-1]


def _pauses(m: Module, count: int) -> list[Value]:
    """For each port, a bit that is low for 64 clocks and then random for 64."""
    noise, clocks = Signal(_NOISE_BITS, init=1), Signal(7)
    m.d.sync += [noise.eq(Cat(noise[-1] ^ noise[-2], noise)), clocks.eq(clocks + 1)]
    return [clocks[-1] & noise[4 * n % _NOISE_BITS] for n in range(count)]
