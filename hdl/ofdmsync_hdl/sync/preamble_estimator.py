"""Replays a preamble from memory through the DC, offset and level stages, in that order."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.timing_search import FAINT_DB
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.building_blocks import READ_STAGES, delayed_flag
from ofdmsync_hdl.sync.dc import PreambleDc
from ofdmsync_hdl.sync.fine_cfo import FineCfo
from ofdmsync_hdl.sync.level import LevelAndGain
from ofdmsync_hdl.sync.payloads import measured_layout, pair_layout, timed_layout


class PreambleEstimator(wiring.Component):
    """Works on one peak at a time. `stored` is the sample at the previous clock's `address`.

    `slow_dc` goes with `timed`, and is used if the DC is not measured on the preamble.
    """

    timed: stream.Interface
    slow_dc: data.View
    address: Signal
    stored: data.View
    measured: stream.Interface
    idle: Signal

    def __init__(self, config: AcquireConfig) -> None:
        self.config = config
        super().__init__(
            {
                "timed": In(stream.Signature(timed_layout(config))),
                "slow_dc": In(pair_layout(config.mean.bits)),
                "address": Out(range(config.ring_depth)),
                "stored": In(pair_layout(config.input_bits)),
                "measured": Out(stream.Signature(measured_layout(config))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, pipe, out = self.config, FreeRunning(m), self.measured.payload
        m.submodules.offset = offset = FineCfo(config.offset)
        m.submodules.level = level = LevelAndGain(config.level, len(offset.energy))
        sample, timed = Pair.of(self.stored).map(pipe.register), Signal.like(self.timed.payload)
        start = Signal()
        m.d.sync += self.address.eq(self.address + 1)
        early = self._read_pairs(m, self._dc(m, start, sample), timed.sample)
        for part, dc, centred in zip(sample, Pair.of(out.dc), Pair.of(offset.centred), strict=True):
            m.d.sync += centred.eq(part.shift_left(config.mean.fraction) - dc)
        clear = pipe.register(
            (offset.snr >= 2 * FAINT_DB) | (timed.match > config.search.faint_code)
        )
        m.d.comb += [
            offset.early.eq(delayed_flag(m, early, READ_STAGES + 1)),
            offset.coarse.eq(timed.coarse),
            level.start.eq(offset.summed),
            level.energy.eq(offset.energy),
            *(out[name].eq(timed[name]) for name in ("peak", "sample", "match", "coarse")),
            out.passed.eq(timed.passed & offset.coherent & clear),
            out.total.eq(offset.total),
            out.snr.eq(offset.snr),
            out.level.eq(level.level),
            out.gain.eq(level.gain),
        ]
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), self.timed.ready.eq(1)]
                m.d.sync += timed.eq(self.timed.payload)
                with m.If(self.timed.valid):
                    m.next = "taken"
            with m.State("taken"):
                m.d.comb += start.eq(timed.passed)
                with m.If(timed.passed):
                    m.next = "offset"
                with m.Else():
                    m.next = "offer"
            with m.State("offset"), m.If(offset.done):
                m.next = "level"
            with m.State("level"), m.If(~level.busy):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.measured.valid.eq(1)
                with m.If(self.measured.ready):
                    m.next = "idle"
        return m

    def _dc(self, m: Module, start: Value, sample: Pair) -> Value:
        """Finds `dc`. Gives a pulse when the next stage may start."""
        plan, out = self.config.mean, self.measured.payload
        if not plan.from_preamble:
            with m.If(self.idle):
                m.d.sync += out.dc.eq(self.slow_dc)
            return start
        m.submodules.mean = mean = PreambleDc(plan)
        m.d.comb += [mean.start.eq(start), mean.sample.eq(Cat(sample)), out.dc.eq(mean.mean)]
        with m.If(start):
            m.d.sync += self.address.eq(out.sample + plan.start)
        return mean.done

    def _read_pairs(self, m: Module, start: Value, sample: Value) -> Value:
        """Addresses n and n + lag in turn. Gives a flag for the clocks that address an n."""
        plan = self.config.offset
        count = Signal(plan.count_bits + 2, init=2 * plan.count)
        reading, late = ~count[-1], count[0]
        with m.If(start):
            m.d.sync += [count.eq(0), self.address.eq(sample + plan.start)]
        with m.Elif(reading):
            m.d.sync += count.eq(count + 1)
            m.d.sync += self.address.eq(self.address + Mux(late, 1 - plan.lag, plan.lag))
        return reading & ~late
