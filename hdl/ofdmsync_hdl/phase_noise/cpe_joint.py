"""`cpe-joint`: a channel estimator whose time filter sees the pilots without common phases."""

from typing import Any

from amaranth import Elaboratable, Module, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.phase_noise.cpe_joint import RESTORING_MULTIPLIERS, CpeJointConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import rough_abs
from ofdmsync_hdl.channel.filter import map_index
from ofdmsync_hdl.channel.separable import ChannelCore
from ofdmsync_hdl.core import signature
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.buffers import FrameBuffer, PagedTable, Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import ever, headroom, times_constant, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, pair, select, staged
from ofdmsync_hdl.phase_noise.derotator import Derotator
from ofdmsync_hdl.streams import Fifo, forward, moves, new_stream


class CpeJoint(ChannelCore):
    """Blocks on `carriers`; a `phase` in turns a symbol, and `channel` times exp(j2π·phase) out."""

    config: CpeJointConfig
    phase: stream.Interface

    def make_stages(self, m: Module) -> list[Any]:
        along_time, smoother = super().make_stages(m)
        solver, restorer = _CommonPhaseSolver(self.config), _CommonPhaseRestorer(self.config)
        forward(m, solver.phases, restorer.phases)
        forward(m, restorer.phases_out, self.phase)
        self._verdicts = solver.verdicts
        return [solver, along_time, restorer, smoother]

    def judged(self, m: Module, results: stream.Interface) -> stream.Interface:
        if self.config.least_persistence is None:
            return results
        judged, verdicts = new_stream(results.payload.shape()), self._verdicts
        forward(m, results, judged, unless=~verdicts.valid)
        m.d.comb += verdicts.ready.eq(moves(judged))
        with m.If(verdicts.payload.is_noise & (results.payload.status != Status.SHORT)):
            m.d.comb += judged.payload.status.eq(Status.SILENT)
        return judged


class _DerotatingStage(Elaboratable):
    """A stage between the filters that derotates its words by the block's `phases`."""

    def __init__(self, config: CpeJointConfig, lane: Lane) -> None:
        self._config, self._lane, self._derotator = config, lane, Derotator(config.rotor, lane)
        words = signature(config.smoother.port("pilots"))
        self.pilots, self.estimates = words.create(), words.create()
        self.phases = signature(config.port("phase")).create()

    def _derotated(self, words: Timed, phasor: Timed) -> tuple[Timed, Timed]:
        """The words times conj(phasor), and whether they saturated."""
        c = self._config
        wide = self._lane.multiply(words, phasor, conjugate=True).round(c.rotor.point).register()
        return wide.saturate(c.word_bits).register(), wide.overflows(c.word_bits).register()


class _CommonPhaseSolver(_DerotatingStage):
    """Takes a block's pilots, gives its verdict and `phases`, and passes them on derotated."""

    def __init__(self, config: CpeJointConfig) -> None:
        other_bits = max(config.word_bits, config.coefficient_bits, config.rotor.point + 1)
        terms = max(config.continuous.shape)
        super().__init__(config, Lane(config.word_bits, other_bits, is_complex=True, terms=terms))
        self.verdicts = new_stream(data.StructLayout({"is_noise": 1, "last": 1}))

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        m.submodules.lane, m.submodules.derotator = self._lane, self._derotator
        m.submodules.block = block = self._buffer(c.picker.count)
        m.submodules.angles = angles = FrameBuffer((2, c.symbols), signed(c.rotor.bits))
        with Sequencer(m, c.solving) as steps:
            pilot = steps.receive("load", self.pilots)
            block.write(pilot.index, pilot.pair())
            bank, clipped_before = pilot["bank"].keep(), ever(pilot["clipped"])

            self._iterate(m, steps, self._weighted_gram(m, steps, block, bank, angles), angles)
            final = c.steps % 2

            flow = steps.run("emit")
            flow.send(self.phases, phase=angles.read(final, flow.index))

            flow = steps.run("derotate")
            symbol = map_index(c.pilot_symbols, flow.index)
            phasor = self._derotator.phasor(angles.read(final, symbol))
            word, clipped = self._derotated(block.read(flow.index, along=phasor), phasor)
            flow.send(self.estimates, iq=word, bank=bank, clipped=clipped | clipped_before)
        return m

    def _weighted_gram(
        self, m: Module, steps: Sequencer, block: FrameBuffer, bank: Value, angles: FrameBuffer
    ) -> FrameBuffer:
        """W ∘ R·Rᴴ, for the continuous pilots R and time filter W. It also zeroes the angles."""
        c, lane = self._config, self._lane
        m.submodules.places = places = Table(c.continuous, range(c.picker.count))
        by_row = c.weights.swapaxes(0, 1)
        m.submodules.weights = weights = PagedTable(by_row, signed(c.coefficient_bits))
        m.submodules.pilots = pilots = self._buffer(c.continuous.shape)
        m.submodules.coupling = coupling = self._buffer((c.symbols, c.symbols))

        symbol, carrier = steps.run("gather").indices
        pilot = block.read(places.read(symbol, carrier))
        pilots.write((symbol, carrier), pilot)
        angles.write((0, symbol), 0)
        # No correlation exceeds the strongest symbol's energy.
        shift = headroom(lane.dot(pilot, pilot, conjugate=True).i.wrap(c.gram_bits)).keep()

        row, column, carrier = steps.run("correlate").indices
        gram = lane.dot(pilots.read(row, carrier), pilots.read(column, carrier), conjugate=True)
        gram = gram.wrap(c.gram_bits).register()
        parts = (staged(1, scale, part, shift, c.word_bits) for part in (gram.i, gram.q))
        coupling.write((row, column), pair(*parts))

        row, column = steps.run("weight").indices
        entry = coupling.read(row, column)
        if c.least_persistence:
            self._send_verdict(steps, entry, *c.least_persistence)
        product = lane.multiply(entry, weights.read(row, bank, column))
        coupling.write((row, column), product.round(c.weight_point).wrap(c.word_bits).register())
        return coupling

    def _send_verdict(self, steps: Sequencer, entry: Timed, factor: int, shift: int) -> None:
        """Compare the magnitudes next to the diagonal with the trace, from a flow of R·Rᴴ."""
        row, column = entry.flow.indices
        size = entry.map(rough_abs).register()
        magnitude = select(size.i > size.q, size.i + (size.q >> 2), size.q + (size.i >> 2))
        neighbours = total(magnitude.register().when((row + 1 == column).register()))
        trace = total(entry.i.when((row == column).register()))
        flow = steps.run("verdict")
        least = times_constant(flow.steady(trace), factor) >> shift
        flow.send(self.verdicts, is_noise=(least >= neighbours).register())

    def _iterate(
        self, m: Module, steps: Sequencer, coupling: FrameBuffer, angles: FrameBuffer
    ) -> None:
        """u = angle((W ∘ R·Rᴴ)·u). Each round reads one page of `angles`, and writes the other."""
        c, page = self._config, steps.round("iterate")[0]
        m.submodules.cordic = cordic = CordicVector(c.cordic)
        flow = steps.run("update")
        row, column = flow.indices
        phasor = self._derotator.phasor(angles.read(page, column))
        summed = self._lane.dot(coupling.read(row, column, along=phasor), phasor)
        summed = summed.narrow(c.rotor.point, c.cordic.input_bits)
        polar = flow.through(cordic.samples, cordic.polar, c.symbols, iq=summed)
        angles.write((~page, polar.index), polar["angle"])

    def _buffer(self, size: int | tuple[int, ...]) -> FrameBuffer:
        return FrameBuffer(size, signed(self._config.word_bits), is_complex=True)


class _CommonPhaseRestorer(_DerotatingStage):
    """Takes a block's `phases`, passes them on, and rotates each symbol's frame by its own."""

    def __init__(self, config: CpeJointConfig) -> None:
        bits = config.word_bits, config.rotor.point + 1
        super().__init__(config, Lane(*bits, is_complex=True, multipliers=RESTORING_MULTIPLIERS))
        self.phases_out = signature(config.port("phase")).create()

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        m.submodules.lane, m.submodules.derotator = self._lane, self._derotator
        # The time filter makes the next frame while the smoother works on this one.
        m.submodules.queue = queue = Fifo(self.pilots.payload.shape(), len(c.smoother.places) + 1)
        forward(m, queue.o, self.estimates)
        m.submodules.angles = angles = FrameBuffer(c.symbols, signed(c.rotor.bits))
        with Sequencer(m, c.restoring) as steps:
            flow = steps.receive("phases", self.phases)
            # Inverting an angle negates the middle of its cell.
            angles.write(flow.index, ~flow["phase"])
            flow.send(self.phases_out, phase=flow["phase"])

            flow = steps.receive("rotate", self.pilots)
            phasor = self._derotator.phasor(angles.read(flow.indices[0]))
            word, clipped = self._derotated(flow.pair(), phasor)
            flags = {"bank": flow["bank"], "clipped": clipped | flow["clipped"]}
            flow.send(queue.i, iq=word, **flags)
        return m
