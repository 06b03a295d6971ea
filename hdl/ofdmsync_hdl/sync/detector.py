"""The detector: DC blocker, phase sectors, lag correlation and peak picking. No multiplier."""

from amaranth import Cat, Const, Elaboratable, Module, Signal, Value, signed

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
from ofdmsync_hdl.arithmetic import at_least, increment, look_up, rough_abs
from ofdmsync_hdl.kernels.delay_line import PipelineTap, delay_line, moving_sum
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import new_stream
from ofdmsync_hdl.sync.building_blocks import MAGNITUDE_STAGES, rough_magnitude
from ofdmsync_hdl.sync.payloads import index_bits, pair_layout, peak_layout


class Detector(Elaboratable):
    """Finds the peaks of |C[n]| - |C[n + window]|, where C is the phases' lag correlation.

    It never stalls: a peak must be taken within `hold` samples. `sectors` has the phase of each
    sample. Every peak before the sample `decided_until` has been offered, and `busy` says that the
    pipeline still holds samples.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self.config, self._prompt = config.detector, config.prompt
        # Input
        self.samples = new_stream(pair_layout(config.input_bits))
        # Outputs
        self.sectors = new_stream(SECTOR_BITS, always_ready=True)
        self.peaks = new_stream(peak_layout(config))
        bits, at_reset = index_bits(config), -config.detector.delay if config.prompt else 0
        self.decided_until = Signal(bits, init=at_reset % (1 << bits))
        self.busy = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sink = new_stream(0, always_ready=True)
        pipeline = Pipeline(m, self.samples, sink, DETECTOR_STAGES)
        tap, blocked = self._block_dc(PipelineTap(m, pipeline, 0, Const(0)))
        tap, sector = self._sector(tap, blocked)
        m.d.comb += [self.sectors.payload.eq(sector), self.sectors.valid.eq(tap.moves)]
        self._pick_peaks(*self._correlate(tap, sector))
        m.d.sync += self.busy.eq(Cat(pipeline.valid).any())
        return m

    def _block_dc(self, tap: PipelineTap) -> tuple[PipelineTap, Pair]:
        """Each sample less the moving mean; a code n stands for n + 1/2."""
        pipeline, shift, bits = tap.pipeline, self.config.blocker_shift, self.config.input_bits

        def block(part: Value) -> Value:
            total = moving_sum(tap, part, 1 << shift, signed(bits + shift))
            mean = total.shift_right(shift - BLOCKER_FRACTION)
            part = pipeline.delay(part, MOVING_SUM_STAGES)
            return pipeline.register(part.shift_left(BLOCKER_FRACTION) + ~mean)

        return tap.later(MOVING_SUM_STAGES + 1), Pair.of(self.samples.payload).map(block)

    @staticmethod
    def _sector(tap: PipelineTap, value: Pair) -> tuple[PipelineTap, Value]:
        """The phase as one of 16 sectors, whose edges in a quadrant have slopes 1/2, 1 and 2."""
        pipeline = tap.pipeline
        left, below = value.map(lambda part: pipeline.delay(part[-1], 2))
        abs_i, abs_q = value.map(lambda part: pipeline.register(rough_abs(part)))
        beyond = Cat(abs_q.shift_left(1) >= abs_i, abs_q > abs_i, abs_q > abs_i.shift_left(1))
        in_quadrant = look_up([code.bit_count() for code in range(8)], pipeline.register(beyond), 2)
        sector = in_quadrant ^ left.replicate(3) ^ below.replicate(4)
        return tap.later(3), pipeline.register(sector, name="sector")

    def _correlate(self, tap: PipelineTap, sector: Value) -> tuple[PipelineTap, Pair]:
        c, pipeline = self.config, tap.pipeline
        phase_step = pipeline.delay(sector, DELAY_LINE_STAGES) - delay_line(tap, sector, c.period)
        phase_step = pipeline.register(phase_step, SECTOR_BITS, "phase_step")
        tap = tap.later(DELAY_LINE_STAGES + 1)
        # The delay line holds the phase step, since its phasor has twice the bits.
        leaving = delay_line(tap, Cat(phase_step, 1), c.window, in_block=True)
        entering, tap = pipeline.delay(phase_step, DELAY_LINE_STAGES), tap.later(DELAY_LINE_STAGES)

        def slide(table: tuple[int, ...]) -> Value:
            new = look_up(table, entering, PHASOR_BITS).as_signed()
            old = look_up([0] * len(table) + list(table), leaving, PHASOR_BITS).as_signed()
            change, total = pipeline.register(new - old), Signal(signed(c.sum_bits))
            with tap.m.If(tap.later().moves):
                tap.m.d.sync += total.eq(total + change)
            return total

        return tap.later(2), Pair(slide(COSINES), slide(SINES))

    def _pick_peaks(self, tap: PipelineTap, correlation: Pair) -> None:
        m, pipeline, c = tap.m, tap.pipeline, self.config
        magnitude = rough_magnitude(pipeline, correlation)
        sums = pipeline.delay(Cat(correlation), MAGNITUDE_STAGES)
        tap = tap.later(MAGNITUDE_STAGES)
        earlier = delay_line(tap, Cat(magnitude, sums), c.window, in_block=True)
        before, after = earlier[: len(magnitude)], pipeline.delay(magnitude, DELAY_LINE_STAGES)
        metric = pipeline.register(before - after, name="metric")
        above = pipeline.register(after > c.threshold_code, name="above")
        was_above = pipeline.register(before > c.threshold_code, name="was_above")
        tap = tap.later(DELAY_LINE_STAGES + 1)
        late_enough = self._count_samples(tap, above)
        eligible = was_above & at_least(metric, (c.threshold_code >> 1) + 1) & late_enough
        tap = tap.later()
        assert tap.stage == DETECTOR_STAGES
        self._hold_peak(
            tap,
            eligible=pipeline.register(eligible, name="eligible"),
            above=pipeline.register(above),
            metric=pipeline.register(metric[:-1]),
            after=pipeline.delay(after, 2),
            earlier=pipeline.delay(earlier, 2),
        )
        with m.If(self.peaks.ready & self.peaks.valid):
            m.d.sync += self.peaks.valid.eq(0)

    def _count_samples(self, tap: PipelineTap, above: Value) -> Value:
        """Drives `decided_until` and `peak`. Returns whether `first_peak` has been reached."""
        m, c, bits = tap.m, self.config, len(self.decided_until)
        count, late_enough = Signal(bits), Signal()
        # Runs to -1 from the latest sample above the threshold, which may peak until then.
        countdown = Signal(range(-1, c.delay), init=-1)
        undecided = Signal(range(c.delay + 1))
        with m.If(tap.moves):
            m.d.sync += count.eq(increment(count))
            with m.If(count == c.first_peak + c.window - 1):
                m.d.sync += late_enough.eq(1)
            with m.If(~countdown[-1]):
                m.d.sync += countdown.eq(countdown - 1)
            with m.If(undecided != c.delay):
                m.d.sync += undecided.eq(increment(undecided))
        with m.If(tap.moves & above):
            m.d.sync += countdown.eq(c.delay - 2)
        with m.If(tap.moves & ~above & countdown[-1]):
            m.d.sync += undecided.eq(0)
        m.d.sync += self.decided_until.eq(count - (c.delay if self._prompt else undecided))
        with m.If(~self.peaks.valid):
            m.d.sync += self.peaks.payload.peak.eq(count - (c.delay + 1))
        return late_enough

    def _hold_peak(
        self,
        tap: PipelineTap,
        *,
        eligible: Value,
        above: Value,
        metric: Value,
        after: Value,
        earlier: Value,
    ) -> None:
        """Holds the best metric, and offers its peak after `hold` samples without a better one.

        `after` is |C| of this sample, and `earlier` packs |C| and C of a window ago.
        """
        m, hold, rest = tap.m, self.config.hold, self.config.rest
        holding, resting = Signal(), Signal()
        remaining = Signal(range(-1, max(hold, rest)), reset_less=True)
        best, kept = Signal.like(metric), Signal.like(earlier)
        with m.If(~self.peaks.valid):
            m.d.sync += self.peaks.payload.correlation.eq(kept[len(after) :])
        better = tap.moves & eligible & ~resting & (~holding | (metric > best))
        with m.If(tap.moves):
            m.d.sync += remaining.eq(remaining - 1)
            with m.If(holding & above & (after > kept[1 : len(after)])):
                m.d.sync += holding.eq(0)
            with m.Elif(better):
                m.d.sync += holding.eq(1)
            with m.Elif(holding & remaining[-1]):
                m.d.sync += [holding.eq(0), self.peaks.valid.eq(1)]
                if rest:
                    m.d.sync += [resting.eq(1), remaining.eq(rest - 2)]
            if rest:
                with m.If(resting & remaining[-1]):
                    m.d.sync += resting.eq(0)
        with m.If(better):
            m.d.sync += [best.eq(metric), kept.eq(earlier), remaining.eq(hold - 2)]
