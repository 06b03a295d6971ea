"""Replays a preamble from memory to estimate its DC, then its fine offset, then its level."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.leak_free_dc import LeakFreeDcConfig
from ofdmsync_golden.config.sync.speculation import SpeculationConfig
from ofdmsync_golden.config.sync.timing_search import LOW_SNR_DB
from ofdmsync_hdl.arithmetic import at_least, increment
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_stream, new_view
from ofdmsync_hdl.sync.building_blocks import READ_STAGES
from ofdmsync_hdl.sync.dc import PreambleDc
from ofdmsync_hdl.sync.fine_cfo import FineCfo
from ofdmsync_hdl.sync.leak_free_dc import LeakFreeDc
from ofdmsync_hdl.sync.level import LevelAndGain
from ofdmsync_hdl.sync.payloads import estimates_layout, pair_layout, timing_layout


class PreambleEstimator(Elaboratable):
    """Works on one peak at a time. `read_data` is the sample at the previous clock's `address`.

    `slow_dc` goes with `timing`, and is used if the DC is not measured on the preamble. With
    `speculation`, `timing` is read as soon as the search is `searching`, and taken at the end.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self.config = config
        # Inputs
        self.timing = new_stream(timing_layout(config))
        self.searching = Signal()
        self.slow_dc = new_view(pair_layout(config.mean.bits))
        self.read_data = new_view(pair_layout(config.input_bits))
        # Outputs
        self.address = Signal(range(config.ring_depth))
        self.estimates = new_stream(estimates_layout(config))
        self.idle = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, pipe, out = self.config, FreeRunning(m), self.estimates.payload
        m.submodules.fine = fine = FineCfo(config.offset)
        m.submodules.level = level = LevelAndGain(config.level, len(fine.energy))
        sample = Pair.of(self.read_data).map(pipe.register)
        timing, start = new_view(timing_layout(config)), Signal()
        anchor = Signal.like(timing.sample)  # where the windows take the known symbol to start
        m.d.sync += self.address.eq(self.address + 1)
        early = self._read_pairs(m, self._dc(m, start, sample, timing, anchor), anchor)
        for part, dc, dc_free in zip(sample, Pair.of(out.dc), Pair.of(fine.dc_free), strict=True):
            m.d.sync += dc_free.eq(part.shift_left(config.mean.fraction) - dc)
        match_suffices = pipe.register(
            at_least(fine.snr, 2 * LOW_SNR_DB)
            | at_least(timing.match, config.search.low_snr_code + 1)
        )
        m.d.comb += [
            fine.early.eq(delayed_flag(m, early, READ_STAGES + 1)),
            fine.coarse.eq(timing.coarse),
            level.start.eq(fine.summed),
            level.energy.eq(fine.energy),
            *(out[name].eq(timing[name]) for name in ("peak", "sample", "match", "coarse")),
            out.passed.eq(timing.passed & fine.coherent & match_suffices),
            out.total_angle.eq(fine.total_angle),
            out.snr.eq(fine.snr),
            out.level.eq(level.level),
            out.gain.eq(level.gain),
        ]
        finished = Signal()
        m.d.sync += finished.eq((finished | fine.done) & ~start)
        estimated = finished & ~level.busy
        if config.speculation:
            self._estimate_on_a_guess(m, config.speculation, timing, anchor, start, estimated)
        else:
            self._estimate_after_search(m, timing, anchor, start, estimated)
        return m

    def _estimate_after_search(
        self, m: Module, timing: data.View, anchor: Signal, start: Signal, estimated: Value
    ) -> None:
        m.d.comb += anchor.eq(timing.sample)
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), self.timing.ready.eq(1)]
                m.d.sync += timing.eq(self.timing.payload)
                with m.If(self.timing.valid):
                    m.next = "taken"
            with m.State("taken"):
                m.d.comb += start.eq(timing.passed)
                with m.If(timing.passed):
                    m.next = "estimate"
                with m.Else():
                    m.next = "offer"
            with m.State("estimate"), m.If(estimated):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.estimates.valid.eq(1)
                with m.If(self.estimates.ready):
                    m.next = "idle"

    def _estimate_on_a_guess(
        self,
        m: Module,
        c: SpeculationConfig,
        timing: data.View,
        anchor: Signal,
        start: Signal,
        estimated: Value,
    ) -> None:
        """Starts with the search, and once more if that finds the symbol far from the guess."""
        pipe, search, repeated = FreeRunning(m), self.config.search, Signal()
        lag_shape = range(min(search.first_lag, 0), search.first_lag + search.lags)
        lag = pipe.register(timing.sample - timing.peak, lag_shape, "lag")
        early = pipe.register(~at_least(lag, c.tolerated.start))
        late = pipe.register(at_least(lag, c.tolerated.stop))
        found = pipe.register(Mux(at_least(lag, c.latest), c.latest, lag), name="found")
        searched = self.timing.valid & delayed_flag(m, self.timing.valid, 2)
        m.d.comb += timing.eq(self.timing.payload)
        with m.If(early & (self.estimates.payload.snr < 0)):
            m.d.comb += self.estimates.payload.passed.eq(0)
        m.d.sync += anchor.eq(timing.peak + Mux(repeated, found, c.guess))
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.searching):
                    m.next = "start"
            with m.State("start"):
                m.d.comb += start.eq(1)
                m.next = "estimate"
            with m.State("estimate"), m.If(estimated & searched):
                with m.If(timing.passed & (early | late) & ~repeated):
                    m.d.sync += repeated.eq(1)
                    m.next = "move"
                with m.Else():
                    m.next = "offer"
            with m.State("move"):
                m.next = "start"
            with m.State("offer"):
                m.d.comb += [self.estimates.valid.eq(1), self.timing.ready.eq(self.estimates.ready)]
                with m.If(self.estimates.ready):
                    m.d.sync += repeated.eq(0)
                    m.next = "idle"

    def _dc(self, m: Module, start: Value, sample: Pair, timing: data.View, anchor: Value) -> Value:
        """Drives `dc`. Returns a pulse when the next estimate may start."""
        c, out = self.config.mean, self.estimates.payload
        if not c.from_preamble:
            with m.If(self.idle):
                m.d.sync += out.dc.eq(self.slow_dc)
            return start
        mean = LeakFreeDc(c) if isinstance(c, LeakFreeDcConfig) else PreambleDc(c)
        m.submodules.mean = mean
        m.d.comb += [mean.start.eq(start), mean.sample.eq(Cat(sample)), out.dc.eq(mean.mean)]
        if isinstance(mean, LeakFreeDc):
            m.d.comb += [mean.coarse.eq(timing.coarse), mean.high_snr.eq(timing.high_snr)]
        with m.If(start):
            m.d.sync += self.address.eq(anchor + c.start)
        return mean.done

    def _read_pairs(self, m: Module, start: Value, sample: Value) -> Value:
        """Addresses n and n + lag in turn. Returns a flag for the clocks that address an n."""
        c = self.config.offset
        count = Signal(c.count_bits + 2, init=2 * c.count)
        reading, late = ~count[-1], count[0]
        with m.If(start):
            m.d.sync += [count.eq(0), self.address.eq(sample + c.start)]
        with m.Elif(reading):
            m.d.sync += count.eq(increment(count))
            m.d.sync += self.address.eq(self.address + Mux(late, 1 - c.lag, c.lag))
        return reading & ~late
