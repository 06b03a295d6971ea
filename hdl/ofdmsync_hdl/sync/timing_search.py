"""The timing search: sweeps of the matched filter for each offset, and for the first path."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.timing_search import (
    COARSE_BITS,
    ENVELOPE_FRACTION,
    FIRST_PATH_STAGES,
    SHARE_POINT,
    SIDE_LOBE_BITS,
    FirstPathConfig,
)
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import moves
from ofdmsync_hdl.sync.building_blocks import delayed_flag, shifted_sum
from ofdmsync_hdl.sync.matched_filter import MatchedFilter
from ofdmsync_hdl.sync.payloads import peak_layout, timed_layout


class TimingSearch(wiring.Component):
    """Works on one peak at a time, and is `idle` once that has been taken from `timed`."""

    sectors: stream.Interface
    peaks: stream.Interface
    timed: stream.Interface
    idle: Signal

    def __init__(self, config: AcquireConfig) -> None:
        self.plan, self.depth = config.search, config.ring_depth
        super().__init__(
            {
                "sectors": In(stream.Signature(SECTOR_BITS, always_ready=True)),
                "peaks": In(stream.Signature(peak_layout(config))),
                "timed": Out(stream.Signature(timed_layout(config))),
                "idle": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, out = self.plan, self.timed.payload
        m.submodules.matcher = matcher = MatchedFilter(plan, self.depth)
        wiring.connect(m, wiring.flipped(self.sectors), matcher.sectors)
        m.d.comb += [self.peaks.ready.eq(self.idle), matcher.peak.eq(out.peak)]
        with m.If(self.idle):
            m.d.sync += [out.peak.eq(self.peaks.payload.peak), self.idle.eq(~self.peaks.valid)]
        with m.If(moves(self.timed)):
            m.d.sync += [self.idle.eq(1), self.timed.valid.eq(0)]

        sample = Signal.like(out.sample, reset_less=True)
        latest = out.peak + (plan.first_lag + plan.lags - 1)
        m.d.sync += sample.eq(Mux(matcher.scoring, sample - 1, latest))
        self._keep_best(m, matcher, sample)
        finished = self._try_offsets(m, matcher)
        if plan.first_path:
            finished = self._find_first(m, plan.first_path, matcher, sample, finished)
        with m.If(finished):
            m.d.sync += self.timed.valid.eq(1)
        return m

    def _try_offsets(self, m: Module, matcher: MatchedFilter) -> Value:
        """Starts a sweep for each offset, from the lowest. Gives a pulse after the final one."""
        plan, correlation = self.plan, self.peaks.payload.correlation
        m.submodules.cordic = cordic = CordicVector(plan.cordic)
        m.d.comb += [
            cordic.samples.payload.i.eq(correlation.i),
            cordic.samples.payload.q.eq(correlation.q),
            cordic.samples.valid.eq(moves(self.peaks)),
            cordic.polar.ready.eq(1),
        ]
        remaining = Signal(range(plan.offsets), reset_less=True)
        swept = matcher.done & ~matcher.first_path
        m.d.sync += matcher.start.eq(cordic.polar.valid)
        with m.If(cordic.polar.valid):
            angle = (cordic.polar.payload.angle - plan.turn_code)[:COARSE_BITS].as_signed()
            m.d.sync += matcher.coarse.eq(angle - (plan.aliases << COARSE_BITS))
            m.d.sync += [remaining.eq(plan.offsets - 1), matcher.first_path.eq(0)]
        if plan.aliases:
            with m.If(swept & remaining.any()):
                m.d.sync += matcher.coarse.eq(matcher.coarse + (1 << COARSE_BITS))
                m.d.sync += [remaining.eq(remaining - 1), matcher.start.eq(1)]
        return swept & ~remaining.any()

    def _keep_best(self, m: Module, matcher: MatchedFilter, sample: Value) -> None:
        plan, out = self.plan, self.timed.payload
        m.d.sync += out.passed.eq(out.match > plan.threshold_code)
        score = matcher.score[: plan.match_bits]
        with m.If(matcher.scoring & ~matcher.first_path & (score >= out.match)):
            m.d.sync += [out.match.eq(score), out.sample.eq(sample), out.coarse.eq(matcher.coarse)]
        with m.If(self.idle):
            m.d.sync += out.match.eq(0)

    def _find_first(
        self, m: Module, plan: FirstPathConfig, matcher: MatchedFilter, sample: Value, start: Value
    ) -> Value:
        """Moves `sample` to each earlier path in turn. Gives a pulse when that is done."""
        pipe, out = FreeRunning(m), self.timed.payload
        strongest = Signal.like(sample, reset_less=True)
        with m.If(start):
            m.d.sync += [matcher.start.eq(1), matcher.first_path.eq(1)]
            m.d.sync += [matcher.coarse.eq(out.coarse), strongest.eq(out.sample)]
        scoring = matcher.scoring & matcher.first_path
        ahead = pipe.register(strongest - sample, signed(len(sample)), "ahead")
        near = pipe.register((ahead > 0) & (ahead <= plan.span), name="near")
        path = _stands_out(m, pipe, plan, matcher.score, scoring)
        judged = pipe.delay(sample, 2)
        with m.If(delayed_flag(m, scoring, 2) & near & path):
            m.d.sync += out.sample.eq(judged)
        return delayed_flag(m, matcher.done & matcher.first_path, FIRST_PATH_STAGES - 1)


def _stands_out(
    m: Module, pipe: FreeRunning, plan: FirstPathConfig, score: Value, scoring: Value
) -> Value:
    """Two clocks later: whether a score is a path, by the scores before it in its sweep."""
    share = pipe.register(shifted_sum(score, plan.share_code)[SHARE_POINT:], name="share")
    excess = pipe.register(score - plan.margin_code, name="excess")
    score, counts = pipe.register(score), delayed_flag(m, scoring, 1)
    later, least = Signal.like(score), Signal.like(score)
    envelope = Signal(len(score) + ENVELOPE_FRACTION)
    m.d.sync += [later.eq(score), envelope.eq(envelope - envelope[plan.decay_shift :])]
    with m.If(share > least):
        m.d.sync += least.eq(share)
    with m.If(score > envelope[ENVELOPE_FRACTION:]):
        m.d.sync += envelope.eq(score << ENVELOPE_FRACTION)
    with m.If(~counts):
        m.d.sync += [later.eq(0), least.eq(plan.floor_code), envelope.eq(0)]
    side_lobes = envelope[ENVELOPE_FRACTION + SIDE_LOBE_BITS :]
    return pipe.register((score >= later) & (score > least) & (excess > side_lobes), name="path")
