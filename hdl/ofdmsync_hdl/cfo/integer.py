"""A wide offset and a length-free transfer function from two coded symbols."""

from typing import Any

from amaranth import Const, Module, Mux, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.integer import CODE_BITS, CfoIntegerConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.reductions import total
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.phase_noise.cg_phase import CgPhase
from ofdmsync_hdl.phase_noise.channel_projection import HalfAverager
from ofdmsync_hdl.phase_noise.frame_fft import FrameFft
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.word_arithmetic import times_constant, truncate, word_lane


class CfoInteger(Core[CfoIntegerConfig]):
    """`samples` in; `result`, `response` and `channel` out, and `phase` with `map_phase`."""

    samples: stream.Interface
    result: stream.Interface
    response: stream.Interface
    channel: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m, c = Module(), self.config
        word = signed(c.word_bits)
        m.submodules.lane = self._lane = word_lane(c.word_bits, c.length)
        m.submodules.halves = self._halves = HalfAverager(c.half, c.word_bits)
        m.submodules.transform = self._transform = FrameFft(c.fft)
        # Both symbols' bins, side by side; in the end, the even and the odd carriers' gains.
        m.submodules.bins = self._bins = FrameBuffer((c.half, 2), word, is_complex=True)
        # The products of those bins; in the end, the taps.
        m.submodules.spare = self._spare = FrameBuffer(c.half, word, is_complex=True)
        with Sequencer(m, c.schedule) as steps:
            m.submodules.front = self._front = front = MooseFrontEnd(
                c, steps, self._lane, self.samples
            )
            m.d.comb += self._transform.clear.eq(front.starting)
            steps.only_if("estimate", front.samples.usable)
            self._spectrum(steps, "symbol", steps.round("symbols")[0])
            best, matched = self._search(steps)
            overflowed: Value = self._transform.overflowed
            if c.map_phase:
                m.submodules.phase = phase = CgPhase(c.phase_solve, front, self._halves, self._lane)
                overflowed |= phase.solve(steps)
                self._spectrum(steps, "cleaned", Const(0))
            self._channel(steps, best)
            steps.only_if("emit", self._report(steps, best, matched, overflowed))
            self._emit(steps)
        return m

    def _spectrum(self, steps: Sequencer, name: str, second: Value) -> None:
        """The even bins of a symbol, without the fraction of the offset."""
        index = self._front.paired(steps.run(f"{name} fold"))
        self._halves.fold(self._front.cleaned(index, Mux(second, self.config.second_start, 0)))
        index, value = self._transform(self._halves.read(steps.run(name).index) >> 1)
        self._bins.write((index, second), value)

    def _search(self, steps: Sequencer) -> tuple[Value, Value]:
        """The best candidate, and whether it explains enough of the energy and stands out."""
        m, c, lane, bits = steps.m, self.config, self._lane, self.config.word_bits
        count, lowest = len(c.candidates), c.candidates.start
        m.submodules.code = code = Table(c.code_table, signed(CODE_BITS))
        m.submodules.sums = sums = FrameBuffer(count, signed(bits), is_complex=True)
        m.submodules.search = search = PeakSearch(count, unsigned(2 * bits))

        carrier, second = steps.run("products").indices
        value = self._bins.read(carrier, second)
        product = lane.multiply(value, value.previous(), conjugate=True).narrow(c.point, bits)
        self._spare.write((carrier - lowest).register(), product.when(second))

        candidate, carrier = steps.run("match").indices
        moved = self._spare.read((carrier + candidate).register())
        value = lane.dot(moved, code.read(carrier, along=moved), conjugate=True)
        sums.write(candidate, value.narrow(c.match_drop, bits))

        value = sums.read(steps.run("search").index)
        match = lane.multiply(value, value, conjugate=True).i[:-1]
        search.offer(match)
        rivals = total(match).shift_right(c.rivals_shift)

        (factor, drop), flow = c.match_threshold, steps.run("judge")
        least = (times_constant(flow.steady(self._front.energy), factor) >> drop)[: bits - 1]
        stands_out = (flow.steady(rivals) <= search.peak).register()
        matched = (lane.multiply(least, least) <= search.peak).register() & stands_out
        return (flow.steady(search.index) + lowest).keep(), matched.keep()

    def _channel(self, steps: Sequencer, best: Value) -> None:
        """The odd carriers' gains are the spectrum of the taps, moved by one carrier."""
        c, bits, rotor = self.config, self.config.word_bits, self._front.rotor
        steps.m.submodules.pilots = pilots = Table(c.inverse_pilots, signed(bits))
        carrier = steps.run("taps").index
        value = self._bins.read((carrier + best).register(), 0)
        even = self._lane.multiply(value, pilots.read(carrier, along=value)).narrow(
            c.gain_drop, bits
        )
        self._bins.write((carrier, 1), even)
        self._spare.write(*self._transform(even, inverse=True))

        tap = steps.run("odd carriers").index
        phasor = rotor.phasor(truncate(tap | Const(0, len(tap) + 1), len(tap) + 1 - bits))
        carrier, odd = self._transform(rotor.derotate(self._spare.read(tap, along=phasor), phasor))
        self._bins.write((carrier, 0), (odd << c.odd_shift).saturate(bits))

    def _report(self, steps: Sequencer, best: Value, matched: Value, overflowed: Value) -> Value:
        """Send the result. The answer tells whether it holds an estimate."""
        c, front, flow = self.config, self._front, steps.run("report")
        burst = front.samples
        verdict = Mux(matched, Mux(overflowed, Status.OVERFLOW, burst.status), Status.OUT_OF_RANGE)
        status = select(flow.steady(burst.usable), verdict, burst.status).register()
        cfo = flow.steady(((flow.steady(best) << c.angle_bits) + front.cfo).keep())
        fields = {name: getattr(front, name) for name in ("noise", "energy", "clipped")}
        flow.report(self.result, status, cfo=cfo, shift=burst.shift, **fields)
        return ((status == Status.OK) | (status == Status.LONG)).keep()

    def _emit(self, steps: Sequencer) -> None:
        flow = steps.run("response")
        flow.send(self.response, iq=self._bins.read(flow.index >> 1, ~flow.index[0]))
        flow = steps.run("channel")
        flow.send(self.channel, iq=self._spare.read(flow.index))
        if self.config.map_phase:
            flow = steps.run("phase")
            flow.send(self.phase, phase=self._front.phases.read(flow.index))
