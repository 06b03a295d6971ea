"""A serial port of 8 data bits, no parity and one stop bit, for the board tops."""

from math import ceil, log2

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import cdc, stream, wiring  # type: ignore[attr-defined]  # no stubs for cdc
from amaranth.lib.wiring import In, Out

from ofdmsync_hdl.streams import moves

_FRAME_BITS = 10  # start, eight of data, stop
_STEP_BITS = 7  # the bit rate is then right to 0.4%, whatever the clock


def _bit_tick(m: Module, clocks_per_bit: float, hold: Value | None = None) -> Value:
    """High for one clock in each bit: the carry of a phase accumulator.

    The first tick comes half a bit after the final clock of `hold`.
    """
    turn = 1 << (ceil(log2(clocks_per_bit)) + _STEP_BITS)
    step, phase = round(turn / clocks_per_bit), Signal(range(2 * turn), reset_less=True)
    advanced = phase[:-1] + step
    m.d.sync += phase.eq(advanced if hold is None else Mux(hold, turn // 2 + step, advanced))
    return phase[-1]


class UartTransmitter(wiring.Component):
    """Sends the bytes of `i` on `tx`, with no gap. `tick` is high for one clock in each bit."""

    i: stream.Interface
    tx: Signal
    tick: Signal

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1), "tick": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, bits_left, idle = Signal(9, init=0x1FF), Signal(range(_FRAME_BITS)), Signal(init=1)
        m.d.comb += self.tick.eq(_bit_tick(m, self._clocks_per_bit))
        m.d.comb += self.i.ready.eq(self.tick & idle)
        m.d.sync += self.tx.eq(frame[0])
        with m.If(moves(self.i)):
            m.d.sync += [frame.eq(self.i.payload << 1), bits_left.eq(_FRAME_BITS - 1), idle.eq(0)]
        with m.Elif(self.tick & ~idle):
            m.d.sync += [
                frame.eq(Cat(frame[1:], 1)),
                bits_left.eq(bits_left - 1),
                idle.eq(bits_left == 1),
            ]
        return m


class UartReceiver(wiring.Component):
    """Samples each bit of `rx` at its middle. A byte with no stop bit is dropped.

    A sender on another clock needs 8 clocks per bit or more; one on the same clock, 2.
    """

    rx: Signal
    o: stream.Interface

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, idle, bit = Signal(init=1), Signal(init=1), Signal(range(_FRAME_BITS))
        m.submodules.synchroniser = cdc.FFSynchronizer(self.rx, level, init=1)
        tick = _bit_tick(m, self._clocks_per_bit, hold=idle)
        m.d.sync += self.o.valid.eq(0)
        with m.If(idle):
            m.d.sync += [idle.eq(level), bit.eq(0)]
        with m.Elif(tick & (bit == _FRAME_BITS - 1)):
            m.d.sync += [idle.eq(1), self.o.valid.eq(level)]
        with m.Elif(tick):
            m.d.sync += [
                idle.eq((bit == 0) & level),  # a glitch, and no start bit
                bit.eq(bit + 1),
                self.o.payload.eq(Cat(self.o.payload[1:], level)),
            ]
        return m
