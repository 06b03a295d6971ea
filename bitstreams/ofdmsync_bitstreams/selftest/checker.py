"""Plays stored words into a design and compares what comes out."""

from collections.abc import Mapping
from enum import IntEnum

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.instance import DesignInstance
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_hdl.core import layout, signature
from ofdmsync_hdl.design import Design
from ofdmsync_hdl.streams import Skid, forward, moves

_LFSR_BITS = 15
"""Of the random pauses' generator, and so also the longest pause."""


class Verdict(IntEnum):
    RUNNING = 0
    PASS = 1
    WRONG_WORD = 2
    LEFTOVER_WORD = 3
    HANG = 4


class _VectorRom(wiring.Component):
    """Streams a port's words from a ROM, one a clock, but fetches none while `pause` is high."""

    pause: Signal
    o: stream.Interface
    done: Signal

    def __init__(self, port: Port, words: Words, rom_style: str) -> None:
        self._port, self._words, self._style = port, words, rom_style
        super().__init__({"pause": In(1), "o": Out(signature(port)), "done": Out(1)})

    def elaborate(self, platform: object) -> Module:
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
    """Runs once after reset, at full rate and with random gaps and stalls by turns.

    It ends when there has been no transfer for `Timing.quiet_limit` clocks. It passes if the main
    input was then taken whole, and every output gave the expected words and no more.
    """

    verdict: Signal

    def __init__(self, design: Design, vectors: Vectors, rom_styles: Mapping[str, str]) -> None:
        self._design = design
        self._roms = {
            port.name: _VectorRom(port.port, vectors[port.name], rom_styles[port.name])
            for port in design.ports
        }
        super().__init__({"verdict": Out(Verdict)})

    def elaborate(self, platform: object) -> Module:
        m, design = Module(), self._design
        core = DesignInstance(m, design)
        for name, rom in self._roms.items():
            m.submodules[f"{name}_words"] = rom
        pauses = dict(zip(self._roms, _pauses(m, len(design.ports)), strict=True))
        fed = [self._feed(m, core, port, pauses[port.name]) for port in design.inputs]
        checks = [self._check(m, core, port, pauses[port.name]) for port in design.outputs]
        wrong, leftover = (Cat(flags).any() for flags in zip(*checks, strict=True))
        finished = fed[0] & Cat(self._roms[port.name].done for port in design.outputs).all()
        timed_out = self._timed_out(m, core)
        with m.If(self.verdict == Verdict.RUNNING):
            with m.If(leftover):
                m.d.sync += self.verdict.eq(Verdict.LEFTOVER_WORD)
            with m.Elif(wrong):
                m.d.sync += self.verdict.eq(Verdict.WRONG_WORD)
            with m.Elif(timed_out & finished):
                m.d.sync += self.verdict.eq(Verdict.PASS)
            with m.Elif(timed_out):
                m.d.sync += self.verdict.eq(Verdict.HANG)
        return m

    def _feed(self, m: Module, core: DesignInstance, port: AxisPort, pause: Value) -> Value:
        """Gives whether every word has been taken."""
        rom = self._roms[port.name]
        m.submodules[f"{port.name}_skid"] = skid = Skid(layout(port.port))
        forward(m, rom.o, skid.i)
        core.feed(port, skid.o)
        m.d.comb += rom.pause.eq(pause)
        return rom.done & ~skid.o.valid

    def _check(
        self, m: Module, core: DesignInstance, port: AxisPort, pause: Value
    ) -> tuple[Signal, Signal]:
        """Gives the flags of a wrong word and of a leftover one."""
        rom, ready = self._roms[port.name], core.pin(port, "tready")
        expected, word = rom.o, core.word(port)
        found, wrong, leftover = Signal(len(word), reset_less=True), Signal(), Signal()
        m.d.sync += [
            # Once the ROM has its first word, it keeps up with any pace.
            ready.eq((expected.valid | rom.done) & ~pause),
            found.eq(word),
            expected.ready.eq(core.transfer(port)),
            wrong.eq(moves(expected) & (found != core.pack(port, expected.payload))),
            leftover.eq(expected.ready & ~expected.valid),
        ]
        return wrong, leftover

    def _timed_out(self, m: Module, core: DesignInstance) -> Value:
        limit = self._design.timing.quiet_limit + 2 * _LFSR_BITS
        any_transfer, idle = Signal(), Signal(limit.bit_length() + 1)
        m.d.sync += [
            any_transfer.eq(Cat(core.transfer(port) for port in self._design.ports).any()),
            idle.eq(idle + 1),
        ]
        with m.If(any_transfer):
            m.d.sync += idle.eq(0)
        return idle[-1]


def _pauses(m: Module, count: int) -> list[Value]:
    """For each port, a bit that is low for 64 clocks and then random for 64."""
    lfsr, clocks = Signal(_LFSR_BITS, init=1), Signal(7)
    m.d.sync += [lfsr.eq(Cat(lfsr[-1] ^ lfsr[-2], lfsr)), clocks.eq(clocks + 1)]
    return [clocks[-1] & lfsr[4 * n % _LFSR_BITS] for n in range(count)]
