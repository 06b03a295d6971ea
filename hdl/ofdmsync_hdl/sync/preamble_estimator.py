"""Replays a preamble from memory to estimate its DC, then its fine offset, then its level."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.diversity import WEIGHT, weighing_clocks
from ofdmsync_golden.config.sync.leak_free_dc import LeakFreeDcConfig
from ofdmsync_golden.config.sync.speculation import SpeculationConfig
from ofdmsync_golden.config.sync.timing_search import LOW_SNR_DB
from ofdmsync_hdl.arithmetic import at_least, increment, round_shift
from ofdmsync_hdl.naming import named
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_stream, new_view
from ofdmsync_hdl.sync.building_blocks import READ_STAGES
from ofdmsync_hdl.sync.dc import PreambleDc
from ofdmsync_hdl.sync.diversity import Weighing, weigh
from ofdmsync_hdl.sync.fine_cfo import FineCfo
from ofdmsync_hdl.sync.leak_free_dc import LeakFreeDc
from ofdmsync_hdl.sync.level import LevelAndGain
from ofdmsync_hdl.sync.payloads import antennas_layout, estimates_layout, timing_layout

_Meters = tuple[FineCfo, LevelAndGain]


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
        self.slow_dc = new_view(antennas_layout(config, config.mean.bits))
        self.read_data = new_view(antennas_layout(config, config.input_bits))
        # Outputs
        self.address = Signal(range(config.ring_depth))
        self.estimates = new_stream(estimates_layout(config))
        self.idle = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, pipe, out = self.config, FreeRunning(m), self.estimates.payload
        timing, start = new_view(timing_layout(config)), Signal()
        anchor = Signal.like(timing.sample)  # where the windows take the known symbol to start
        m.d.sync += self.address.eq(self.address + 1)
        if config.mean.from_preamble:
            with m.If(start):
                m.d.sync += self.address.eq(anchor + config.mean.start)
        samples = [
            Pair.of(self.read_data[n]).map(pipe.register) for n in range(config.receive_antennas)
        ]
        has_dc = [self._dc(m, n, start, sample, timing) for n, sample in enumerate(samples)]
        early = delayed_flag(m, self._read_pairs(m, has_dc[0], anchor), READ_STAGES + 1)
        antennas = [self._measure(m, n, x, early, timing.coarse) for n, x in enumerate(samples)]

        finished = Signal(len(antennas))
        done = Cat(fine.done for fine, _ in antennas)
        m.d.sync += finished.eq(Mux(start, 0, finished | done))
        estimated = finished.all() & ~Cat(level.busy for _, level in antennas).any()
        if len(antennas) > 1:
            settling = Signal(weighing_clocks(len(antennas)))
            m.d.sync += settling.eq(Mux(start, 0, Cat(estimated, settling)))
            estimated = settling[-1]
        joint = self._weigh(m, antennas, timing)
        may_be_weak = at_least(timing.match, config.search.low_snr_code + 1)
        if config.detector.holdoff:
            may_be_weak &= ~timing.is_close
        match_suffices = pipe.register(at_least(joint.best_snr, 2 * LOW_SNR_DB) | may_be_weak)
        m.d.comb += [
            *(out[name].eq(timing[name]) for name in ("peak", "sample", "match", "coarse")),
            out.passed.eq(timing.passed & joint.coherent & match_suffices),
            out.total_angle.eq(joint.total_angle),
            out.snr.eq(joint.snr),
        ]
        if c := config.speculation:
            self._estimate_on_a_guess(m, c, timing, anchor, start, estimated, joint.best_snr)
        else:
            self._estimate_after_search(m, timing, anchor, start, estimated)
        return m

    def _measure(
        self, m: Module, antenna: int, sample: Pair, early: Value, coarse: Value
    ) -> _Meters:
        config, out = self.config, self.estimates.payload.antennas[antenna]
        fine = FineCfo(config.offset)
        level = LevelAndGain(config.level, len(fine.energy))
        m.submodules += named(fine, "fine"), named(level, "level")
        for part, dc, dc_free in zip(sample, Pair.of(out.dc), Pair.of(fine.dc_free), strict=True):
            m.d.sync += dc_free.eq(part.shift_left(config.mean.fraction) - dc)
        m.d.comb += [
            fine.early.eq(early),
            fine.coarse.eq(coarse),
            level.start.eq(fine.summed),
            level.energy.eq(fine.energy),
            out.level.eq(level.level),
        ]
        return fine, level

    def _weigh(self, m: Module, antennas: list[_Meters], timing: data.View) -> Weighing:
        """Drives each antenna's gain."""
        pipe, outs = FreeRunning(m), self.estimates.payload.antennas
        if len(antennas) == 1:
            fine, level = antennas[0]
            m.d.comb += outs[0].gain.eq(level.gain)
            return Weighing(fine.total_angle, fine.coherent, fine.snr, fine.snr)
        joint = weigh(pipe, [fine for fine, _ in antennas], timing.jammed)
        for out, (fine, level), weight in zip(outs, antennas, joint.weights, strict=True):
            gain = pipe.register(round_shift(multiply(pipe, level.gain, weight), WEIGHT.point))
            m.d.comb += [out.gain.eq(gain), out.snr.eq(fine.snr), out.weight.eq(weight)]
        return joint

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
        snr: Value,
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
        with m.If(early & snr[-1] & c.drops_early):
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

    def _dc(self, m: Module, antenna: int, start: Value, sample: Pair, timing: data.View) -> Value:
        """Drives `dc`. Returns a pulse when the next estimate may start."""
        c, out = self.config.mean, self.estimates.payload.antennas[antenna]
        if not c.from_preamble:
            with m.If(self.idle):
                m.d.sync += out.dc.eq(self.slow_dc[antenna])
            return start
        mean = LeakFreeDc(c) if isinstance(c, LeakFreeDcConfig) else PreambleDc(c)
        m.submodules += named(mean, "mean")
        m.d.comb += [mean.start.eq(start), mean.sample.eq(Cat(sample)), out.dc.eq(mean.mean)]
        if isinstance(mean, LeakFreeDc):
            m.d.comb += [mean.coarse.eq(timing.coarse), mean.high_snr.eq(timing.high_snr)]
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
