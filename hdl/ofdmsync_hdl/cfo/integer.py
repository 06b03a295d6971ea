"""`cfo-integer`: a carrier offset of many spacings, and every carrier's gain, from two symbols."""

from amaranth import Const, Module, Mux, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.integer import CODE_BITS, LEAST_ENERGY, CfoIntegerConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.frame_fft import FrameFft
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.reductions import times_constant, total
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.phase_noise.cg_phase import CgPhase
from ofdmsync_hdl.phase_noise.channel_projection import HalfAverager
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.weighted_cfo import weigh_cfo
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate, word_lane


class CfoInteger(Core[CfoIntegerConfig]):
    """Two coded symbols on `samples`; `result`, N bins of `response` and N/2 `channel` taps out.

    Those two give one receive antenna after another. With `map_phase`, `phase` gives the first
    symbol's N angles, in turns.
    """

    samples: stream.Interface
    result: stream.Interface
    response: stream.Interface
    channel: stream.Interface
    phase: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        word = signed(c.word_bits)
        m.submodules.lane = self._lane = word_lane(c.word_bits, c.length * c.antennas)
        m.submodules.halves = self._halves = HalfAverager(c.half, c.word_bits)
        m.submodules.fft = self._fft = FrameFft(c.fft)
        # Both symbols' bins, side by side; in the end, the even and the odd carriers' gains.
        m.submodules.bins = self._bins = FrameBuffer((c.antennas, c.half, 2), word, is_complex=True)
        # The products of those bins; in the end, the taps.
        m.submodules.scratch = self._scratch = FrameBuffer(
            (c.antennas, c.half), word, is_complex=True
        )
        with Sequencer(m, c.schedule) as steps:
            front_end = MooseFrontEnd(c, steps, self._lane, self.samples)
            m.submodules.front_end = self._front_end = front_end
            m.d.comb += self._fft.clear.eq(front_end.starting)
            steps.only_if("estimate", front_end.samples.usable)
            if c.fraction == "weighted":
                weigh_cfo(c.weighting, steps, front_end, self._lane)
            self._spectrum(steps, "symbol", steps.round("spectra"), steps.round("symbols")[0])
            best, peak, detected = self._search(steps)
            present = self._test_share(steps, peak)
            overflowed: Value = self._fft.overflowed
            if c.map_phase:
                phase = CgPhase(c.phase_solve, front_end, self._halves, self._lane)
                m.submodules.phase = phase
                overflowed |= phase.solve(steps)
                self._spectrum(steps, "corrected", Const(0), Const(0))
            self._channel(steps, best)
            steps.only_if("emit", self._report(steps, best, present, detected, overflowed))
            self._emit(steps)
        return m

    def _spectrum(self, steps: Sequencer, name: str, antenna: Value, second: Value) -> None:
        """The even bins of a symbol, without the fraction of the offset."""
        index = self._front_end.interleaved_index(steps.run(f"{name} fold"))
        start = Mux(second, self.config.second_start, 0)
        self._halves.fold(self._front_end.derotated(index, start, antenna))
        index, value = self._fft(self._halves.read(steps.run(name).index) >> 1)
        self._bins.write((antenna, index, second), value)

    def _search(self, steps: Sequencer) -> tuple[Value, Value, Value]:
        """The best z, its squared correlation, and if that reaches `min_match` and stands out."""
        m, c, lane, bits = steps.m, self.config, self._lane, self.config.word_bits
        count, lowest = len(c.candidates), c.candidates.start
        m.submodules.code = code = Table(c.code_table, signed(CODE_BITS))
        m.submodules.correlations = correlations = FrameBuffer(count, signed(bits), is_complex=True)
        m.submodules.search = search = PeakSearch(count, unsigned(2 * bits))

        carrier, antenna, second = steps.run("products").indices
        value = self._bins.read(antenna, carrier, second)
        product = lane.multiply(value, value.previous(), conjugate=True).narrow(c.point, bits)
        product = self._front_end.over_antennas(product.when(second), axes=2)
        self._scratch.write((0, (carrier - lowest).register()), product)

        candidate, carrier = steps.run("match").indices
        shifted = self._scratch.read(0, (carrier + candidate).register())
        value = lane.dot(shifted, code.read(carrier, along=shifted), conjugate=True)
        correlations.write(candidate, value.narrow(c.match_drop, bits))

        value = correlations.read(steps.run("search").index)
        metric = lane.multiply(value, value, conjugate=True).i[:-1]
        search.offer(metric)
        all_metrics = total(metric).shift_right(c.rivals_shift)

        (factor, drop), flow = c.match_threshold, steps.run("detect")
        energy = flow.steady(self._front_end.energy)
        threshold = (times_constant(energy, factor) >> drop)[: bits - 1]
        stands_out = (flow.steady(all_metrics) <= search.peak).register()
        detected = (lane.multiply(threshold, threshold) <= search.peak).register() & stands_out
        return (flow.steady(search.index) + lowest).keep(), search.peak, detected.keep()

    def _test_share(self, steps: Sequencer, peak: Value) -> Value:
        """Whether the correlation adds enough to the bins' energy to make up `min_share`."""
        c, lane, front_end = self.config, self._lane, self._front_end
        index, antenna = steps.run("second energy").indices
        sample = front_end.sample((index + c.second_start).register(), antenna)
        exact = lane.dot(sample, sample, conjugate=True, axes=2).i
        later = exact[c.point + c.antenna_bits :].keep()
        value = self._bins.read(*steps.run("bins energy").indices)
        in_bins = lane.dot(value, value, conjugate=True, axes=3).i[c.bins_drop :].keep()

        (factor, shift), flow = c.share_threshold, steps.run("test")
        energy, least = (flow.steady(front_end.energy) + later).register(), LEAST_ENERGY << c.point
        energy = select(energy < least, least, energy).register()
        lacking = ((times_constant(energy, factor) >> shift) - in_bins).register()
        lacking = select(lacking[-1], 0, lacking.saturate(c.word_bits)).register()
        return (lane.multiply(lacking, lacking) <= peak).keep()

    def _channel(self, steps: Sequencer, best: Value) -> None:
        """Even gains are bin/pilot; odd ones, the spectrum of their taps shifted by one carrier."""
        c, bits, derotator = self.config, self.config.word_bits, self._front_end.derotator
        steps.m.submodules.pilots = pilots = Table(c.inverse_pilots, signed(bits))
        antenna, carrier = steps.round("channels"), steps.run("taps").index
        value = self._bins.read(antenna, (carrier + best).register(), 0)
        product = self._lane.multiply(value, pilots.read(carrier, along=value))
        even = product.narrow(c.gain_drop, bits)
        self._bins.write((antenna, carrier, 1), even)
        delay, value = self._fft(even, inverse=True)
        self._scratch.write((antenna, delay), value)

        tap = steps.run("odd carriers").index
        turns = tap | Const(0, len(tap) + 1)  # tap / N, with every bit a fraction bit
        phasor = derotator.phasor(truncate(turns, len(turns) - bits))
        shifted = derotator.derotate(self._scratch.read(antenna, tap, along=phasor), phasor)
        carrier, odd = self._fft(shifted)
        self._bins.write((antenna, carrier, 0), (odd << c.odd_shift).saturate(bits))

    def _report(
        self, steps: Sequencer, best: Value, present: Value, detected: Value, overflowed: Value
    ) -> Value:
        """Send the `result` word. Return a register that tells whether it holds an estimate."""
        c, front_end, flow = self.config, self._front_end, steps.run("report")
        burst = front_end.samples
        outcome = Mux(detected, Mux(overflowed, Status.OVERFLOW, burst.status), Status.OUT_OF_RANGE)
        outcome = Mux(present, outcome, Status.SILENT)
        status = select(flow.steady(burst.usable), outcome, burst.status).register()
        cfo = flow.steady(((flow.steady(best) << c.angle_bits) + front_end.cfo).keep())
        return front_end.report(self.result, status, cfo)

    def _emit(self, steps: Sequencer) -> None:
        flow = steps.run("response")
        antenna, carrier = flow.indices
        flow.send(self.response, iq=self._bins.read(antenna, carrier >> 1, ~carrier[0]))
        flow = steps.run("channel")
        flow.send(self.channel, iq=self._scratch.read(*flow.indices))
        if self.config.map_phase:
            flow = steps.run("phase")
            flow.send(self.phase, phase=self._front_end.phases.read(flow.index))
