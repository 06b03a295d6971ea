"""The timing search: sweeps of the matched filter for each offset, and for the first path."""

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.timing_search import (
    COARSE_BITS,
    ENVELOPE_FRACTION,
    FIRST_PATH_STAGES,
    RELATIVE_POINT,
    SIDE_LOBE_BITS,
    FirstPathConfig,
)
from ofdmsync_hdl.arithmetic import shift_add_multiply
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.streams import feed, moves, new_stream
from ofdmsync_hdl.sync.matched_filter import MatchedFilter
from ofdmsync_hdl.sync.payloads import peak_flags, peak_layout, timing_layout


class TimingSearch(Elaboratable):
    """Finds the known symbol near one of `peaks`. It is `idle` once `timing` has been taken.

    `peak` is set in `timing` as the search starts; `high_snr` and, without aliases, `coarse` are
    set before its first sweep.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self.config, self.depth = config.search, config.ring_depth
        self._flags = peak_flags(config)
        # Inputs
        self.sectors = new_stream(SECTOR_BITS * config.receive_antennas, always_ready=True)
        self.peaks = new_stream(peak_layout(config))
        # Outputs
        self.timing = new_stream(timing_layout(config))
        self.idle = Signal(init=1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, out = self.config, self.timing.payload
        m.submodules.matcher = matcher = MatchedFilter(c, self.depth)
        feed(m, self.sectors, matcher.sectors)
        m.d.comb += [self.peaks.ready.eq(self.idle), matcher.peak.eq(out.peak)]
        with m.If(self.idle):
            m.d.sync += [out.peak.eq(self.peaks.payload.peak), self.idle.eq(~self.peaks.valid)]
            m.d.sync += [out[name].eq(self.peaks.payload[name]) for name in self._flags]
        with m.If(moves(self.timing)):
            m.d.sync += [self.idle.eq(1), self.timing.valid.eq(0)]

        sample = Signal.like(out.sample, reset_less=True)
        latest = out.peak + (c.first_lag + c.lags - 1)
        m.d.sync += sample.eq(Mux(matcher.scoring, sample - 1, latest))
        self._keep_best(m, matcher, sample)
        finished = self._try_offsets(m, matcher)
        if c.first_path:
            finished = self._find_first_path(m, c.first_path, matcher, sample, finished)
        with m.If(finished):
            m.d.sync += self.timing.valid.eq(1)
        return m

    def _try_offsets(self, m: Module, matcher: MatchedFilter) -> Value:
        """Starts a sweep for each offset, from the lowest. Returns a pulse after the final one."""
        c, correlation = self.config, self.peaks.payload.correlation
        m.submodules.cordic = cordic = CordicVector(c.cordic)
        m.d.comb += [
            cordic.samples.payload.i.eq(correlation.i),
            cordic.samples.payload.q.eq(correlation.q),
            cordic.samples.valid.eq(moves(self.peaks)),
            cordic.polar.ready.eq(1),
        ]
        remaining = Signal(range(c.cfo_hypotheses), reset_less=True)
        swept = matcher.done & ~matcher.first_path
        m.d.sync += matcher.start.eq(cordic.polar.valid)
        with m.If(cordic.polar.valid):
            angle = (cordic.polar.payload.angle - c.turn_code)[:COARSE_BITS].as_signed()
            m.d.sync += matcher.coarse.eq(angle - (c.aliases << COARSE_BITS))
            m.d.sync += [remaining.eq(c.cfo_hypotheses - 1), matcher.first_path.eq(0)]
            out, magnitude = self.timing.payload, cordic.polar.payload.magnitude
            m.d.sync += [out.coarse.eq(angle), out.high_snr.eq(magnitude > c.high_snr_code)]
        if c.aliases:
            with m.If(swept & remaining.any()):
                m.d.sync += matcher.coarse.eq(matcher.coarse + (1 << COARSE_BITS))
                m.d.sync += [remaining.eq(remaining - 1), matcher.start.eq(1)]
        return swept & ~remaining.any()

    def _keep_best(self, m: Module, matcher: MatchedFilter, sample: Value) -> None:
        c, out = self.config, self.timing.payload
        m.d.sync += out.passed.eq(out.match > c.threshold_code)
        score = matcher.score[: c.match_bits]
        if c.filters > 1:
            score = Mux(matcher.score[c.match_bits :].any(), (1 << c.match_bits) - 1, score)
        with m.If(matcher.scoring & ~matcher.first_path & (score >= out.match)):
            m.d.sync += [out.match.eq(score), out.sample.eq(sample), out.coarse.eq(matcher.coarse)]
        with m.If(self.idle):
            m.d.sync += out.match.eq(0)

    def _find_first_path(
        self, m: Module, c: FirstPathConfig, matcher: MatchedFilter, sample: Value, start: Value
    ) -> Value:
        """Moves `sample` to each earlier path in turn. Returns a pulse when that is done."""
        pipe, out = FreeRunning(m), self.timing.payload
        strongest = Signal.like(sample, reset_less=True)
        with m.If(start):
            m.d.sync += [matcher.start.eq(1), matcher.first_path.eq(1)]
            m.d.sync += [matcher.coarse.eq(out.coarse), strongest.eq(out.sample)]
        scoring = matcher.scoring & matcher.first_path
        distance = pipe.register(strongest - sample, signed(len(sample)), "distance")
        near = pipe.register((distance > 0) & (distance <= c.span), name="near")
        path = _is_path(m, pipe, c, matcher.score, scoring)
        candidate = pipe.delay(sample, 2)
        with m.If(delayed_flag(m, scoring, 2) & near & path):
            m.d.sync += out.sample.eq(candidate)
        return delayed_flag(m, matcher.done & matcher.first_path, FIRST_PATH_STAGES - 1)


def _is_path(
    m: Module, pipe: FreeRunning, c: FirstPathConfig, score: Value, scoring: Value
) -> Value:
    """Two clocks later: whether `score` passes the limits that the sweep's later lags set."""
    product = shift_add_multiply(score, c.relative_code)
    scaled = pipe.register(product[RELATIVE_POINT:], name="scaled")
    excess = pipe.register(score - c.margin_code, name="excess")
    score, in_sweep = pipe.register(score), delayed_flag(m, scoring, 1)
    later, threshold = Signal.like(score), Signal.like(score)
    envelope = Signal(len(score) + ENVELOPE_FRACTION)
    m.d.sync += [later.eq(score), envelope.eq(envelope - envelope[c.decay_shift :])]
    with m.If(scaled > threshold):
        m.d.sync += threshold.eq(scaled)
    with m.If(score > envelope[ENVELOPE_FRACTION:]):
        m.d.sync += envelope.eq(score << ENVELOPE_FRACTION)
    with m.If(~in_sweep):
        m.d.sync += [later.eq(0), threshold.eq(c.floor_code), envelope.eq(0)]
    side_lobes = envelope[ENVELOPE_FRACTION + SIDE_LOBE_BITS :]
    is_path = (score >= later) & (score > threshold) & (excess > side_lobes)
    return pipe.register(is_path, name="path")
