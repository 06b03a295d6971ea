"""The detector: DC blocker, phase sectors, lag correlation and peak picking. No multiplier."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES, MOVING_SUM_STAGES
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.detector import (
    BLOCKER_FRACTION,
    COSINES,
    DETECTOR_STAGES,
    PHASOR_BITS,
    SECTOR_BITS,
    SINES,
)
from ofdmsync_hdl.arithmetic import look_up, rough_abs
from ofdmsync_hdl.kernels.delay_line import PipelineTap, delay_line, moving_sum
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.sync.building_blocks import MAGNITUDE_STAGES, rough_magnitude
from ofdmsync_hdl.sync.payloads import index_bits, pair_layout, peak_layout


class Detector(wiring.Component):
    """Never stalls: a peak must be taken within `hold` samples.

    `sectors` has the phase of each sample. Every peak before the sample `settled` has been offered,
    and `busy` says that samples are still on their way.
    """

    samples: stream.Interface
    sectors: stream.Interface
    peaks: stream.Interface
    settled: Signal
    busy: Signal

    def __init__(self, config: AcquireConfig) -> None:
        self.plan = config.detector
        super().__init__(
            {
                "samples": In(stream.Signature(pair_layout(config.input_bits))),
                "sectors": Out(stream.Signature(SECTOR_BITS, always_ready=True)),
                "peaks": Out(stream.Signature(peak_layout(config))),
                "settled": Out(index_bits(config)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        judged = stream.Signature(0, always_ready=True).create()
        pipeline = Pipeline(m, self.samples, judged, DETECTOR_STAGES)
        tap, blocked = self._block_dc(PipelineTap(m, pipeline, 0, Const(0)))
        tap, sector = self._sector(tap, blocked)
        m.d.comb += [self.sectors.payload.eq(sector), self.sectors.valid.eq(tap.moves)]
        self._pick(*self._correlate(tap, sector))
        m.d.sync += self.busy.eq(Cat(pipeline.valid).any())
        return m

    def _block_dc(self, tap: PipelineTap) -> tuple[PipelineTap, Pair]:
        """Each sample less the moving mean; a code n stands for n + 1/2."""
        pipeline, shift, bits = tap.pipeline, self.plan.blocker_shift, self.plan.input_bits

        def block(part: Value) -> Value:
            total = moving_sum(tap, part, 1 << shift, signed(bits + shift))
            mean = total.shift_right(shift - BLOCKER_FRACTION)
            part = pipeline.delay(part, MOVING_SUM_STAGES)
            return pipeline.register(part.shift_left(BLOCKER_FRACTION) + ~mean)

        return tap.later(MOVING_SUM_STAGES + 1), Pair.of(self.samples.payload).map(block)

    @staticmethod
    def _sector(tap: PipelineTap, value: Pair) -> tuple[PipelineTap, Value]:
        pipeline = tap.pipeline
        left, below = value.map(lambda part: pipeline.delay(part[-1], 2))
        a, b = value.map(lambda part: pipeline.register(rough_abs(part)))
        edges = pipeline.register(Cat(b.shift_left(1) >= a, b > a, b > a.shift_left(1)))
        within = look_up([code.bit_count() for code in range(8)], edges, 2)
        sector = within ^ left.replicate(3) ^ below.replicate(4)
        return tap.later(3), pipeline.register(sector, name="sector")

    def _correlate(self, tap: PipelineTap, sector: Value) -> tuple[PipelineTap, Pair]:
        plan, pipeline = self.plan, tap.pipeline
        turn = pipeline.delay(sector, DELAY_LINE_STAGES) - delay_line(tap, sector, plan.period)
        turn, tap = pipeline.register(turn, SECTOR_BITS, "turn"), tap.later(DELAY_LINE_STAGES + 1)
        # The line holds the turn and not its phasor, which has twice the bits.
        leaving = delay_line(tap, Cat(turn, 1), plan.window, in_block=True)
        entering, tap = pipeline.delay(turn, DELAY_LINE_STAGES), tap.later(DELAY_LINE_STAGES)

        def slide(table: tuple[int, ...]) -> Value:
            new = look_up(list(table), entering, PHASOR_BITS).as_signed()
            old = look_up([0] * len(table) + list(table), leaving, PHASOR_BITS).as_signed()
            change, total = pipeline.register(new - old), Signal(signed(plan.sum_bits))
            with tap.m.If(tap.later().moves):
                tap.m.d.sync += total.eq(total + change)
            return total

        return tap.later(2), Pair(slide(COSINES), slide(SINES))

    def _pick(self, tap: PipelineTap, correlation: Pair) -> None:
        m, pipeline, plan = tap.m, tap.pipeline, self.plan
        size = rough_magnitude(pipeline, correlation)
        sums = pipeline.delay(Cat(correlation), MAGNITUDE_STAGES)
        tap = tap.later(MAGNITUDE_STAGES)
        earlier = delay_line(tap, Cat(size, sums), plan.window, in_block=True)
        before, after = earlier[: len(size)], pipeline.delay(size, DELAY_LINE_STAGES)
        metric = pipeline.register(before - after, name="metric")
        hot = pipeline.register(after > plan.threshold_code, name="hot")
        strong = pipeline.register(before > plan.threshold_code, name="strong")
        tap = tap.later(DELAY_LINE_STAGES + 1)
        late_enough = self._count(tap, hot)
        eligible = strong & (metric > plan.threshold_code >> 1) & late_enough
        tap = tap.later()
        assert tap.stage == DETECTOR_STAGES
        self._hold(
            tap,
            eligible=pipeline.register(eligible, name="eligible"),
            hot=pipeline.register(hot),
            metric=pipeline.register(metric[:-1]),
            after=pipeline.delay(after, 2),
            earlier=pipeline.delay(earlier, 2),
        )
        with m.If(self.peaks.ready & self.peaks.valid):
            m.d.sync += self.peaks.valid.eq(0)

    def _count(self, tap: PipelineTap, hot: Value) -> Value:
        """Drives `settled` and `peak`. Gives whether the sample at `tap` may make a peak."""
        m, plan, bits = tap.m, self.plan, len(self.settled)
        seen, late_enough = Signal(bits), Signal()
        # Counts down to -1 from the latest hot sample: till then, it may still become a peak.
        cooling = Signal(range(-1, plan.delay), init=-1)
        lag = Signal(range(plan.delay + 1))
        with m.If(tap.moves):
            m.d.sync += seen.eq(seen + 1)
            with m.If(seen == plan.first_peak + plan.window - 1):
                m.d.sync += late_enough.eq(1)
            with m.If(~cooling[-1]):
                m.d.sync += cooling.eq(cooling - 1)
            with m.If(lag != plan.delay):
                m.d.sync += lag.eq(lag + 1)
        with m.If(tap.moves & hot):
            m.d.sync += cooling.eq(plan.delay - 2)
        with m.If(tap.moves & ~hot & cooling[-1]):
            m.d.sync += lag.eq(0)
        m.d.sync += self.settled.eq(seen - lag)
        with m.If(~self.peaks.valid):
            m.d.sync += self.peaks.payload.peak.eq(seen - (plan.delay + 1))
        return late_enough

    def _hold(
        self,
        tap: PipelineTap,
        *,
        eligible: Value,
        hot: Value,
        metric: Value,
        after: Value,
        earlier: Value,
    ) -> None:
        """Keeps the best metric, and offers its peak once it has stood for `hold` samples."""
        m, hold = tap.m, self.plan.hold
        holding, remaining = Signal(), Signal(range(-1, hold), reset_less=True)
        best, kept = Signal.like(metric), Signal.like(earlier)
        with m.If(~self.peaks.valid):
            m.d.sync += self.peaks.payload.correlation.eq(kept[len(after) :])
        better = tap.moves & eligible & (~holding | (metric > best))
        with m.If(tap.moves):
            m.d.sync += remaining.eq(remaining - 1)
            with m.If(holding & hot & (after > kept[1 : len(after)])):
                m.d.sync += holding.eq(0)
            with m.Elif(better):
                m.d.sync += holding.eq(1)
            with m.Elif(holding & remaining[-1]):
                m.d.sync += [holding.eq(0), self.peaks.valid.eq(1)]
        with m.If(better):
            m.d.sync += [best.eq(metric), kept.eq(earlier), remaining.eq(hold - 2)]
