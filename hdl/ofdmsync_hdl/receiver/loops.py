"""The phase and timing loops: what the pilots measure, and what that predicts for each carrier."""

from amaranth import Signal, Value, signed, unsigned

from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.receiver.loops import (
    ERROR_BITS,
    GAIN_POINT,
    PILOT_WEIGHT_BITS,
    SLIP_QUARTERS,
    TrackingLoop,
)
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.receiver.symbols import FIRST_KNOWN
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.receiver.state import State, count_rounds, sampled


class _Loop:
    def __init__(self, plan: TrackingLoop, lane: Lane) -> None:
        self.plan, self.lane = plan, lane
        self.position, self.rate = (
            Signal(signed(plan.position_bits)),
            Signal(signed(plan.rate_bits)),
        )
        self.error = Signal(signed(ERROR_BITS))
        self.top_rate = self.rate.shift_right(plan.rate_shift)


class Loops:
    """`clear` pulses before each burst."""

    def __init__(self, state: State, clear: Value) -> None:
        self._state, self._clear, self._tilt = state, clear, Lane()
        plans = zip(state.config.loops, state.polar.lanes, strict=True)
        self.phase, self.timing = self._loops = [_Loop(*each) for each in plans]
        state.m.submodules.tilt = self._tilt
        with state.m.If(clear):
            state.m.d.sync += [x.eq(0) for loop in self._loops for x in (loop.position, loop.rate)]

    def rotation(self, carrier: Timed) -> Timed:
        """The fine angle by which a carrier has turned since the training."""
        c = self._state.config
        tilt = self._tilt.multiply(carrier, self.timing.position[-MULTIPLIER_BITS:].as_signed())
        common = self.phase.position[-c.polar.fine_bits :].as_signed()
        return self._state.polar.fine((tilt >> c.tilt_shift) + common)

    def wanted_slip(self, flow: Flow) -> Timed:
        """By how many samples the window should move: -1, 0 or 1."""
        quarters = sampled(flow, self.timing.position) >> (self.timing.plan.point - 2)
        return select(quarters >= SLIP_QUARTERS, -1, quarters < -SLIP_QUARTERS)

    def predict(self, interval: Timed, slipped: Timed) -> None:
        """Let both run on for `interval` samples, to a window that has slipped."""
        for loop in self._loops:
            step = loop.lane.multiply(interval, loop.top_rate) << loop.plan.rate_shift
            start = sampled(interval.flow, loop.position)
            if loop is self.timing:
                start = (start + (slipped << loop.plan.point)).register()
            (start + (step >> self._state.config.size_bits)).keep(loop.position)

    def follow(self, steps: Sequencer, carrier: Timed, angle: Timed) -> None:
        """Correct both by the pilots among these bins, in the steps "divide" and "correct"."""
        state, flow = self._state, steps.run("divide")
        weight, turns, inertia, moment = self._sums(carrier, angle)
        divisor = (flow.steady(weight) + 1).register() << (ERROR_BITS - 1)
        quotient(flow.steady(turns), divisor, ERROR_BITS).keep(self.phase.error)
        divisor = (flow.steady(inertia) + 1).register() << (ERROR_BITS - state.config.size_bits)
        size = abs(flow.steady(moment)).register()
        divisor = select((size > divisor).register(), size, divisor).register()
        quotient(flow.steady(moment), divisor, ERROR_BITS).keep(self.timing.error)

        flow = steps.run("correct")
        round_ = count_rounds(state.m, self._clear, flow.step.done)
        for loop in self._loops:
            state.m.submodules += (gains := Table(loop.plan.codes, unsigned(GAIN_POINT + 1)))
            step = loop.lane.multiply(gains.read(state.snr_class, round_, flow.index), loop.error)
            (step + loop.position).when(flow.first).keep(loop.position)
            rate = (step + loop.rate).register().saturate(loop.plan.rate_bits)
            rate.when(flow.last).keep(loop.rate)

    def _sums(self, carrier: Timed, angle: Timed) -> list[Value]:
        """Over the pilots, of w, w·error, w·k² and w·k·error."""
        state, plan = self._state, self._state.config.polar
        fine, cell = state.polar.fine, state.cell(carrier)
        gain_level, gain_angle = state.channel.read(carrier)
        expected = fine(gain_angle + self.rotation(carrier))
        seen = fine((angle << GUARD_BITS) - expected)
        error = fine(seen - state.known_angles.read(cell)) >> (plan.fine_bits - ERROR_BITS)
        power = ((gain_level >> (GUARD_BITS + plan.point - 2)) + 3) >> 1
        shift = power.register().saturate(PILOT_WEIGHT_BITS) + (1 << (PILOT_WEIGHT_BITS - 1))
        shift = shift[:PILOT_WEIGHT_BITS].register().when((cell >= FIRST_KNOWN).register())
        lanes = zip(state.polar.lanes, (carrier, error), strict=True)
        square, moment = (lane.multiply(carrier, other) for lane, other in lanes)
        terms = carrier.flow.steady(1), error, square[:-1], moment
        growth = state.config.most_pilots.bit_length()
        sums = []
        for term in terms:
            weighted = (term << shift).register()
            held = total(weighted)[: len(weighted) + growth]
            sums.append(held.as_signed() if weighted.value.shape().signed else held)
        return sums
