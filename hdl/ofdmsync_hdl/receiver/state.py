"""What the demodulator's steps share: its registers, tables and buffers."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Shape, Signal, Value, signed, unsigned

from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import ROUNDS
from ofdmsync_golden.config.receiver.plan import CLASS_SHIFT, GRADE_BITS
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.timed import Timed
from ofdmsync_hdl.receiver.polar import Polar, PolarBuffer


def sampled(flow: Flow, register: Value) -> Timed:
    """A register as it was when the flow began, though the flow itself changes it."""
    return Timed(flow, register, 0)


def count_rounds(m: Module, clear: Value, advance: Value) -> Signal:
    """A count that stops at the final one of `ROUNDS`."""
    count = Signal(range(ROUNDS))
    with m.If(clear):
        m.d.sync += count.eq(0)
    with m.Elif(advance & (count != ROUNDS - 1)):
        m.d.sync += count.eq(count + 1)
    return count


def count_cycles(m: Module, period: int, clear: Value, advance: Value, first: int = 0) -> Signal:
    """A count from `first`, modulo `period`."""
    count = Signal(range(max(period, 2)))
    with m.If(clear):
        m.d.sync += count.eq(first % period)
    with m.Elif(advance):
        m.d.sync += count.eq(Mux(count == period - 1, 0, count + 1))
    return count


class State:
    """Buffers are indexed by carrier."""

    def __init__(self, m: Module, config: DemodulatorConfig) -> None:
        self.m, self.config = m, config
        size, plan, symbols = config.link.fft_size, config.polar, config.symbols
        # mypy cannot see that a signal with a layout has its fields.
        self.found: Any = Signal(layout(config.acquire.port("result")))
        self.plan: Any = Signal(layout(config.port("plan")))
        self.grade = Signal(GRADE_BITS)
        self.snr_class = self.grade[CLASS_SHIFT:]
        self.forgetting = Signal(range(int(config.forgetting.max()) + 2))
        self.polar = Polar(plan)
        self.carriers = Table(symbols.carriers, signed(config.size_bits))
        self._cells = Table(symbols.cells, Shape.cast(range(np.max(symbols.cells) + 1)))
        levels, angles = config.known_values
        self.known_levels = Table(levels, signed(plan.level_bits))
        self.known_angles = Table(angles, unsigned(plan.fine_bits))
        self.heard = PolarBuffer(size, plan.level_bits, plan.angle_bits)
        self.channel = PolarBuffer(size, plan.level_bits + GUARD_BITS, plan.fine_bits)
        for name, part in vars(self).items():
            if isinstance(part, Polar | PolarBuffer | Table):
                m.submodules[name.strip("_")] = part

    def cell(self, carrier: Timed) -> Timed:
        """What the carrier holds in this symbol."""
        return self._cells.read(self.plan.row, carrier)
