"""Sends a line of text over and over, so that a terminal opened late still sees it."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth import Array, Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.uart import UartTransmitter

BAUD = 115_200
_GAP_BITS = 16  # 2**16 bits, or 0.57 s, between lines


class LineRepeater(wiring.Component):
    """While `enable` is high, sends `lines[line]` on the serial port `tx`."""

    enable: Signal
    line: Signal
    tx: Signal

    def __init__(self, lines: Sequence[str], clock_mhz: float) -> None:
        self._lines = [f"{line}\r\n\0".encode("ascii") for line in lines]
        self._clocks_per_bit = clock_mhz * 1e6 / BAUD
        super().__init__({"enable": In(1), "line": In(range(len(lines))), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m, text = Module(), b"".join(self._lines)
        m.submodules.uart = uart = UartTransmitter(self._clocks_per_bit)
        m.submodules.text = rom = memory.Memory(
            shape=8, depth=len(text), init=text, attrs={"rom_style": "logic"}
        )
        read = rom.read_port()
        starts = Array([0, *accumulate(map(len, self._lines[:-1]))])
        in_line, gap = Signal(), Signal(_GAP_BITS + 1, init=1 << _GAP_BITS)
        m.d.comb += [self.tx.eq(uart.tx), uart.i.payload.eq(read.data)]
        m.d.sync += uart.i.valid.eq(in_line & (read.data != 0))
        # One step for each bit leaves the ROM and `valid` time to follow the address.
        with m.If(uart.tick & self.enable):
            with m.If(~gap[-1]):
                m.d.sync += gap.eq(gap + 1)
            with m.Elif(~in_line):
                m.d.sync += [read.addr.eq(starts[self.line]), in_line.eq(1)]
            with m.Elif(~uart.i.valid):
                m.d.sync += [gap.eq(0), in_line.eq(0)]
            with m.Elif(uart.i.ready):
                m.d.sync += read.addr.eq(read.addr + 1)
        return m
