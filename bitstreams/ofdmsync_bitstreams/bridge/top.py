"""The top of a bridge: a design between two halves of a serial port.

uart_rx → Deframer → a buffer for each input → BytePorts → one buffer → Framer → uart_tx
"""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal

from ofdmsync_bitstreams.board_top import BoardLogic, top_sources
from ofdmsync_bitstreams.boards import Board
from ofdmsync_bitstreams.bridge.buffer import ReplayBuffer
from ofdmsync_bitstreams.bridge.framing import FRAME_BYTE, Deframer, Framer
from ofdmsync_bitstreams.bridge.ports import BytePorts
from ofdmsync_bitstreams.bridge.protocol import BAUD, identity
from ofdmsync_bitstreams.bridge.responder import Responder
from ofdmsync_bitstreams.pll import Clock
from ofdmsync_bitstreams.uart import UartReceiver, UartTransmitter
from ofdmsync_golden.parameters import require
from ofdmsync_hdl.design import Design
from ofdmsync_hdl.streams import Slot, feed, forward

_MIN_CLOCKS_PER_BIT = 8


class _Bridge(BoardLogic):
    """The fail LED is lit from reset until a host starts the core, and the pass LED from then."""

    def __init__(self, design: Design, clocks_per_bit: float) -> None:
        self._design, self._clocks_per_bit = design, clocks_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m, design = Module(), self._design
        # START resets the domain `run`, and leaves the line alone.
        m.domains.run = ClockDomain(local=True)
        in_run, restart = DomainRenamer("run"), Signal(init=1)
        m.d.comb += [ClockSignal("run").eq(ClockSignal()), ResetSignal("run").eq(restart)]

        ports, inputs, output = BytePorts(design), [], ReplayBuffer()
        m.submodules.ports, m.submodules.output_buffer = in_run(ports), in_run(output)
        for port, sink in zip(design.inputs, ports.i, strict=True):
            inputs.append(buffer := ReplayBuffer())
            m.submodules[f"{port.name}_input_buffer"] = in_run(buffer)
            m.d.comb += buffer.release.eq(1)
            forward(m, buffer.o, sink)
        forward(m, ports.o, output.i)

        m.submodules.receiver = receiver = UartReceiver(self._clocks_per_bit)
        m.submodules.deframer = deframer = Deframer()
        m.submodules.responder = responder = Responder(identity(design), deframer, inputs, output)
        m.submodules.slot = slot = Slot(FRAME_BYTE)  # keeps the block RAM's delay from the CRC
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = UartTransmitter(self._clocks_per_bit)
        feed(m, receiver.o, deframer.i)
        forward(m, responder.o, slot.i)
        forward(m, slot.o, framer.i)
        forward(m, framer.o, transmitter.i)
        m.d.sync += restart.eq(responder.restart)
        m.d.comb += [
            receiver.rx.eq(self.uart_rx),
            responder.quiet.eq(ports.quiet),
            self.uart_tx.eq(transmitter.tx),
            self.led_pass.eq(responder.started),
            self.led_fail.eq(~responder.started),
        ]
        return m


def check_clock(clock: Clock) -> None:
    """Refuses a clock at which the serial port's bits cannot be told apart."""
    least = _MIN_CLOCKS_PER_BIT * BAUD / 1e6
    require(
        clock.mhz >= least,
        f"the clock is {clock.mhz:g} MHz, and the bridge's serial port needs {least:g} MHz or "
        "more: raise --clock, or leave it out",
    )


def bridge_sources(
    design: Design, board: Board, clock: Clock, baud: float = BAUD
) -> dict[str, str]:
    """The Verilog of the design and of its bridge, by file name, for `Board.bridged`."""
    return top_sources(design, _Bridge(design, clock.mhz * 1e6 / baud), board, clock)
