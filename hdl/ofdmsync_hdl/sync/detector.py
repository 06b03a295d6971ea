"""The detector: DC blocker, phase sectors, lag correlation and peak picking. No multiplier."""

from typing import NamedTuple

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES, MOVING_SUM_STAGES
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.detector import (
    AGREEMENT_LIMIT,
    AGREEMENT_SHIFT,
    BLOCKER_FRACTION,
    COSINES,
    PHASOR_BITS,
    SECTOR_BITS,
    SINES,
)
from ofdmsync_hdl.arithmetic import at_least, increment, look_up, rough_abs
from ofdmsync_hdl.kernels.delay_line import PipelineTap, delay_line, moving_sum
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import new_stream
from ofdmsync_hdl.sync.building_blocks import MAGNITUDE_STAGES, root_sum_of_squares, rough_magnitude
from ofdmsync_hdl.sync.payloads import antennas_layout, index_bits, peak_layout


class _Evidence(NamedTuple):
    """|C| at a sample that may be a peak, and what comes a window later."""

    before: Value
    after: Value
    least_after: Value
    """Of any antenna."""
    is_above: Value
    """Whether the later sample may become a peak."""
    is_strong: Value
    """Whether `before` passes its threshold."""
    kept: Value
    """The peak's fields after its sample."""


class Detector(Elaboratable):
    """Finds the peaks of |C[n]| - |C[n + window]|, where C is the phases' lag correlation.

    It never stalls: a peak must be taken within `hold` samples. `sectors` has the phase of each
    sample. Every peak before the sample `decided_until` has been offered, and `busy` says that the
    pipeline still holds samples.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self.config, self._prompt = config.detector, config.prompt
        # Input
        self.samples = new_stream(antennas_layout(config, config.input_bits))
        # Outputs
        self.sectors = new_stream(SECTOR_BITS * config.receive_antennas, always_ready=True)
        self.peaks = new_stream(peak_layout(config))
        bits, at_reset = index_bits(config), -config.detector.delay if config.prompt else 0
        self.decided_until = Signal(bits, init=at_reset % (1 << bits))
        self.busy = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sink = new_stream(0, always_ready=True)
        pipeline = Pipeline(m, self.samples, sink, self.config.stages)
        start, sectors, steps, antennas = PipelineTap(m, pipeline, 0, Const(0)), [], [], []
        for samples in self.samples.payload:
            sector_tap, sector = self._sector(*self._block_dc(start, Pair.of(samples)))
            step_tap, step = self._phase_step(sector_tap, sector)
            tap, evidence = self._look_back(*self._correlate(step_tap, step))
            steps.append(step)
            sectors.append(sector)
            antennas.append(evidence)
        m.d.comb += [self.sectors.payload.eq(Cat(sectors)), self.sectors.valid.eq(sector_tap.moves)]
        if len(antennas) > 1:
            tap, evidence = self._join(tap, antennas, self._agree(step_tap, steps, tap.stage))
        self._pick_peaks(tap, evidence)
        m.d.sync += self.busy.eq(Cat(pipeline.valid).any())
        return m

    def _block_dc(self, tap: PipelineTap, samples: Pair) -> tuple[PipelineTap, Pair]:
        """Each sample less the moving mean; a code n stands for n + 1/2."""
        pipeline, shift, bits = tap.pipeline, self.config.blocker_shift, self.config.input_bits

        def block(part: Value) -> Value:
            total = moving_sum(tap, part, 1 << shift, signed(bits + shift))
            mean = total.shift_right(shift - BLOCKER_FRACTION)
            part = pipeline.delay(part, MOVING_SUM_STAGES)
            return pipeline.register(part.shift_left(BLOCKER_FRACTION) + ~mean)

        return tap.later(MOVING_SUM_STAGES + 1), samples.map(block)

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

    def _phase_step(self, tap: PipelineTap, sector: Value) -> tuple[PipelineTap, Value]:
        c, pipeline = self.config, tap.pipeline
        phase_step = pipeline.delay(sector, DELAY_LINE_STAGES) - delay_line(tap, sector, c.period)
        return tap.later(DELAY_LINE_STAGES + 1), pipeline.register(
            phase_step, SECTOR_BITS, "phase_step"
        )

    @staticmethod
    def _agree(tap: PipelineTap, steps: list[Value], stage: int) -> Value:
        """Whether two antennas' phase steps have lately been alike, at a later `stage`."""
        cosine = tap.pipeline.register(look_up(COSINES, steps[1] - steps[0], PHASOR_BITS))
        total = Signal(signed(PHASOR_BITS + AGREEMENT_SHIFT))
        with tap.m.If(tap.later().moves):
            tap.m.d.sync += total.eq(
                total + cosine.as_signed() - total.shift_right(AGREEMENT_SHIFT)
            )
        return tap.pipeline.delay(at_least(total, AGREEMENT_LIMIT), stage - tap.stage - 2)

    def _correlate(self, tap: PipelineTap, phase_step: Value) -> tuple[PipelineTap, Pair]:
        c, pipeline = self.config, tap.pipeline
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

    def _look_back(self, tap: PipelineTap, correlation: Pair) -> tuple[PipelineTap, _Evidence]:
        pipeline, c = tap.pipeline, self.config
        magnitude = rough_magnitude(pipeline, correlation)
        sums = pipeline.delay(Cat(correlation), MAGNITUDE_STAGES)
        tap = tap.later(MAGNITUDE_STAGES)
        earlier = delay_line(tap, Cat(magnitude, sums), c.window, in_block=True)
        before, after = earlier[: len(magnitude)], pipeline.delay(magnitude, DELAY_LINE_STAGES)
        flags = after > c.threshold_code, before > c.threshold_code
        seen = _Evidence(before, after, after, *flags, earlier[len(before) :])
        return tap.later(DELAY_LINE_STAGES), seen

    def _join(
        self, tap: PipelineTap, antennas: list[_Evidence], agree: Value
    ) -> tuple[PipelineTap, _Evidence]:
        """That of two antennas, from those that show a repetition which then stops."""
        pipeline, low, (one, two) = tap.pipeline, self.config.threshold_code >> 1, antennas
        befores, afters, jammed = [], [], []
        for own in antennas:
            repeats = pipeline.register(own.is_above & (own.after > own.before[1:]))
            counts = pipeline.register(at_least(own.before, low + 1)) & ~repeats
            befores.append(pipeline.register(Mux(counts, pipeline.register(own.before), 0)))
            afters.append(pipeline.register(Mux(counts, pipeline.register(own.after), 0)))
            jammed.append(repeats)
        stages = 2 + MAGNITUDE_STAGES
        before, after = (root_sum_of_squares(pipeline, *x)[:-1] for x in (befores, afters))
        least = pipeline.delay(Mux(one.after < two.after, one.after, two.after), stages)
        is_above = pipeline.delay(Cat(at_least(x.after, low + 1) for x in antennas).any(), stages)
        leads = pipeline.register(befores[1] > befores[0])
        strongest = Mux(leads, pipeline.delay(two.kept, 3), pipeline.delay(one.kept, 3))
        kept = pipeline.delay(Cat(strongest, pipeline.delay(Cat(jammed), 2)), stages - 3)
        limit = Mux(
            pipeline.delay(agree, stages), self.config.agreed_code, self.config.threshold_code
        )
        return tap.later(stages), _Evidence(before, after, least, is_above, before > limit, kept)

    def _pick_peaks(self, tap: PipelineTap, seen: _Evidence) -> None:
        m, pipeline, c = tap.m, tap.pipeline, self.config
        metric = pipeline.register(seen.before - seen.after, name="metric")
        above = pipeline.register(seen.least_after > c.threshold_code, name="above")
        was_above = pipeline.register(seen.is_strong, name="was_above")
        tap = tap.later()
        late_enough = self._count_samples(tap, pipeline.register(seen.is_above))
        eligible = was_above & at_least(metric, (c.threshold_code >> 1) + 1) & late_enough
        tap = tap.later()
        assert tap.stage == c.stages
        self._hold_peak(
            tap,
            eligible=pipeline.register(eligible, name="eligible"),
            above=pipeline.register(above),
            metric=pipeline.register(metric[:-1]),
            after=pipeline.delay(seen.least_after, 2),
            earlier=pipeline.delay(Cat(seen.before, seen.kept), 2),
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
        found = self.peaks.payload.as_value()[len(self.decided_until) :][: len(kept) - len(after)]
        is_due = Signal()
        if self.config.holdoff:
            self._mark_close(tap, is_due)
        with m.If(~self.peaks.valid):
            m.d.sync += found.eq(kept[len(after) :])
        better = tap.moves & eligible & ~resting & (~holding | (metric > best))
        with m.If(tap.moves):
            m.d.sync += remaining.eq(remaining - 1)
            with m.If(holding & above & (after > kept[1 : len(after)])):
                m.d.sync += holding.eq(0)
            with m.Elif(better):
                m.d.sync += holding.eq(1)
            with m.Elif(holding & remaining[-1]):
                m.d.sync += [holding.eq(0), self.peaks.valid.eq(1)]
                m.d.comb += is_due.eq(1)
                if rest:
                    m.d.sync += [resting.eq(1), remaining.eq(rest - 2)]
            if rest:
                with m.If(resting & remaining[-1]):
                    m.d.sync += resting.eq(0)
        with m.If(better):
            m.d.sync += [best.eq(metric), kept.eq(earlier), remaining.eq(hold - 2)]

    def _mark_close(self, tap: PipelineTap, is_due: Value) -> None:
        m, left = tap.m, Signal(range(-1, self.config.holdoff), init=-1)
        with m.If(is_due):
            m.d.sync += [
                self.peaks.payload.is_close.eq(~left[-1]),
                left.eq(self.config.holdoff - 1),
            ]
        with m.Elif(tap.moves & ~left[-1]):
            m.d.sync += left.eq(left - 1)
