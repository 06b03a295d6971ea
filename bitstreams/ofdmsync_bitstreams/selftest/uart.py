"""Sends a line of text over and over, 8N1, so that a terminal opened late still sees it."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth import Array, Cat, Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

BAUD = 115_200
_GAP_BITS = 1 << 16  # 0.57 s between lines
_FRAME_BITS = 10  # start, eight of data, stop


class UartRepeater(wiring.Component):
    """While `enable` is high, sends `lines[line]`."""

    enable: Signal
    line: Signal
    tx: Signal

    def __init__(self, lines: Sequence[str], clock_mhz: float) -> None:
        self._lines = [f"{line}\r\n\0".encode("ascii") for line in lines]
        self._period = round(clock_mhz * 1e6 / BAUD)
        super().__init__({"enable": In(1), "line": In(range(len(lines))), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m, text = Module(), b"".join(self._lines)
        m.submodules.text = rom = memory.Memory(
            shape=8, depth=len(text), init=text, attrs={"rom_style": "logic"}
        )
        read = rom.read_port()
        starts = Array([0, *accumulate(map(len, self._lines[:-1]))])
        frame, bits_left = Signal(9, init=0x1FF), Signal(range(_GAP_BITS + 1))
        in_line, frame_sent = Signal(), Signal()
        m.d.sync += [self.tx.eq(frame[0]), frame_sent.eq(bits_left == 0)]
        with m.If(self._bit_tick(m) & self.enable):
            m.d.sync += frame.eq(Cat(frame[1:], 1))
            with m.If(~frame_sent):
                m.d.sync += bits_left.eq(bits_left - 1)
            with m.Elif(~in_line):
                m.d.sync += [read.addr.eq(starts[self.line]), in_line.eq(1)]
            with m.Elif(read.data == 0):
                m.d.sync += [bits_left.eq(_GAP_BITS), in_line.eq(0)]
            with m.Else():
                m.d.sync += [
                    frame.eq(read.data << 1),
                    bits_left.eq(_FRAME_BITS - 1),
                    read.addr.eq(read.addr + 1),
                ]
        return m

    def _bit_tick(self, m: Module) -> Signal:
        tick, clocks = Signal(), Signal(range(self._period))
        m.d.sync += [tick.eq(clocks == self._period - 2), clocks.eq(clocks + 1)]
        with m.If(tick):
            m.d.sync += clocks.eq(0)
        return tick
