"""The phase and timing loops: what the pilots measure, and what that predicts for each carrier."""

from typing import Any

from amaranth import Const, Module, Signal, Value, signed, unsigned

from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.receiver.track import (
    CLASS_SHIFT,
    ERROR_BITS,
    GAIN_POINT,
    PILOT_WEIGHT_BITS,
    ROUNDS,
    SLIP_QUARTERS,
    LoopFormat,
    TrackConfig,
)
from ofdmsync_hdl.arithmetic import increment
from ofdmsync_hdl.parts.buffers import Table, read_table
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.receiver.antennas import of_antenna
from ofdmsync_hdl.receiver.stores import Reader


class _Loop:
    def __init__(self, format: LoopFormat, lane: Lane) -> None:
        self.format, self.lane = format, lane
        self.position = Signal(signed(format.position_bits))
        self.rate = Signal(signed(format.rate_bits))
        self.error = Signal(signed(ERROR_BITS))
        self.top_rate = self.rate.shift_right(format.rate_shift)


class Loops:
    """Each has a multiplier, which the other steps borrow. `clear` pulses for each preamble."""

    def __init__(self, m: Module, config: TrackConfig, symbol: Any, clear: Value) -> None:
        self._m, self._config, self._symbol, self._clear = m, config, symbol, clear
        lead_bits = config.format.size_bits + config.lead_point
        m.submodules.phase_lane = phase_lane = Lane(b_bits=max(lead_bits, MULTIPLIER_BITS))
        m.submodules.timing_lane = timing_lane = Lane()
        self.phase, self.timing = (
            _Loop(config.phase, phase_lane),
            _Loop(config.timing_loop, timing_lane),
        )
        self._loops, self._round = (self.phase, self.timing), Signal(range(ROUNDS))
        lead = self.timing.position.shift_right(self.timing.format.point - config.lead_point)
        lead -= symbol.early.shift_left(config.lead_point)
        self._lead = FreeRunning(m).register(lead, signed(lead_bits), "lead")
        with m.If(clear):
            m.d.sync += [x.eq(0) for loop in self._loops for x in (loop.position, loop.rate)]
            m.d.sync += self._round.eq(0)

    def rotation(self, carrier: Timed) -> Timed:
        """The fine angle by which a carrier has turned since the training."""
        c, bits = self._config, self._config.polar.fine_bits
        tilt = self.phase.lane.multiply(carrier, self._lead) >> c.tilt_shift
        return (tilt + self.phase.position[-bits:].as_signed()).wrap(bits).register()

    def wanted_slip(self, flow: Flow) -> Timed:
        """By how many samples the window should move: -1, 0 or 1."""
        quarters = flow.steady(self.timing.position) >> (self.timing.format.point - 2)
        return select(quarters >= SLIP_QUARTERS, -1, quarters < -SLIP_QUARTERS)

    def advance(self, flow: Flow) -> None:
        """Let both run on to the symbol's window."""
        for loop in self._loops:
            step = loop.lane.multiply(flow.steady(self._symbol.interval), loop.top_rate)
            start: Value = loop.position
            if loop is self.timing:
                start += self._symbol.slipped.shift_left(loop.format.point)
            step = (step << loop.format.rate_shift) >> self._config.format.size_bits
            (step + start).keep(loop.position)

    def follow_pilots(self, steps: Sequencer, bins: Reader, gains: Reader) -> None:
        """The steps "measure", "divide" and "correct"."""
        m, c, flow = self._m, self._config, steps.run("divide")
        weight, turns, inertia, moment = map(
            flow.steady, self._sums(steps.run("measure"), bins, gains)
        )
        divisor = (weight + 1).register() << (ERROR_BITS - 1)
        quotient(turns, divisor, ERROR_BITS).keep(self.phase.error)
        divisor = (inertia + 1).register() << (ERROR_BITS - c.format.size_bits)
        size = abs(moment).register()
        divisor = select(size > divisor, size, divisor).register()
        quotient(moment, divisor, ERROR_BITS).keep(self.timing.error)

        flow = steps.run("correct")
        with m.If(flow.step.done & (self._round != ROUNDS - 1)):
            m.d.sync += self._round.eq(increment(self._round))
        for loop, codes in zip(self._loops, c.gains, strict=True):
            m.submodules += (table := Table(codes, unsigned(GAIN_POINT + 1)))
            gain = table.read(self._symbol.grade[CLASS_SHIFT:], self._round, flow.index)
            step = loop.lane.multiply(gain, loop.error)
            (step + loop.position).when(flow.first).keep(loop.position)
            rate = (step + loop.rate).saturate(loop.format.rate_bits)
            rate.when(flow.last).keep(loop.rate)

    def _sums(self, flow: Flow, bins: Reader, gains: Reader) -> list[Value]:
        """Over the pilots, of w, w·error, w·k² and w·k·error, where w is about the gain's power."""
        c, bits, size = self._config, self._config.polar.fine_bits, self._config.format.size
        positions, angles, counts, adds = c.pilots
        numbers = positions + c.format.span[0]
        position, carrier, sent, is_pilot = (
            read_table(table, flow.steady(self._symbol.row), flow.index)
            for table in (positions, numbers % size, angles, counts)
        )
        carrier = carrier.map(lambda code: (code | Const(0, c.format.size_bits)).as_signed())
        # The sum of two streams' gains came before their difference.
        back = read_table(adds, flow.steady(self._symbol.row), flow.index) if adds.any() else 0
        _, angle = of_antenna(flow.indices[0], bins(carrier))
        level, gain_angle = of_antenna(flow.indices[0], gains(position, back))
        expected = (self.rotation(carrier) + sent).wrap(bits).register()
        turned = (angle - gain_angle).register() << GUARD_BITS
        error = (turned - expected).wrap(bits).register() >> (bits - ERROR_BITS)
        octaves = (((level >> (c.polar.point - 2)) + 3) >> 1).register()
        shift = octaves.saturate(PILOT_WEIGHT_BITS) + (1 << (PILOT_WEIGHT_BITS - 1))
        if c.drops_faded_pilots:
            is_pilot = (is_pilot & (octaves >= -(1 << (PILOT_WEIGHT_BITS - 1)))).register()
        shift = shift[:PILOT_WEIGHT_BITS].register().when(is_pilot)
        square = read_table(numbers**2, flow.steady(self._symbol.row), flow.index)
        sums = []
        for term in (flow.steady(1), error, square, self.timing.lane.multiply(carrier, error)):
            sums.append(total((term << shift).register()))
        return sums
