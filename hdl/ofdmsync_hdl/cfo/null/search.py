"""The search of `cfo-null`: rounds of four derotated FFTs, a sliding sum, and a parabola."""

from amaranth import Module, Signal, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS, share_code
from ofdmsync_golden.config.cfo.null import FRAME_BITS, FRAMES, VERTEX_BITS, CfoNullConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.cfo.null.spectra import derotated_spectra, running_sum
from ofdmsync_hdl.core import Core, shape
from ofdmsync_hdl.parts.buffers import BurstBuffer, FrameBuffer, Table
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.reductions import accumulate
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select


class NullSearch(Core[CfoNullConfig]):
    """The schedule stores a burst, and then searches it."""

    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        cfo = Signal(shape(config.port("result")["cfo"]))
        fraction = cfo[: config.cfo_point].as_signed()
        with Sequencer(m, config.schedule) as steps:
            take = steps.take("take", self.samples)
            m.submodules.burst = burst = BurstBuffer(take, config.input_bits)
            take.steady(0).keep(into=cfo)
            steps.only_if("estimate", burst.usable)

            spectra, energy = self._transform(steps, burst, fraction)
            m.submodules.search = search = PeakSearch(
                config.shifts * FRAMES, unsigned(config.energy_bits)
            )
            energies = self._sum_nulls(steps, spectra)
            search.offer(~energies.read(*steps.run("search").indices))
            refine = steps.run("refine")
            self._refine(refine, search, steps.round("round"), fraction).keep(into=cfo)

            flow = steps.run("report")
            found = flow.steady(cfo)
            outside = ((found > config.cfo_limit) | (found < -config.cfo_limit)).register()
            status = select(outside & burst.usable, Status.OUT_OF_RANGE, burst.status)
            if config.tests_noise:
                # The search's peak is the complement of the least energy.
                share = quotient(refine.steady(~search.peak), energy, SHARE_BITS)
                is_noise = (share >= share_code(config.share_threshold)).keep()
                status = select(is_noise & burst.usable, Status.SILENT, status)
            flow.report(self.result, status, cfo=cfo)
        return m

    def _transform(
        self, steps: Sequencer, burst: BurstBuffer, fraction: Value
    ) -> tuple[FrameBuffer, Value]:
        """The energy [frame, bin] of the symbols so far, with each frame's fraction removed.

        Also its sum over a frame, which is the same in each.
        """
        m, config = steps.m, self.config
        m.submodules.fractions = fractions = Table(config.fractions, signed(config.cfo_point))
        m.submodules.windows = windows = Table(config.windows, range(config.length))
        m.submodules.spectra = spectra = FrameBuffer((FRAMES, config.size), config.energy_bits)

        flow, symbol = steps.run("transform"), steps.round("symbol")
        frame, n = flow.indices
        offset = (fractions.read(steps.round("round"), frame) + fraction).register()
        window = burst.read((windows.read(flow.steady(symbol)) + n).register())
        bins, energy = derotated_spectra(config, window, offset)
        address = bins.indices[0], bins["index"]
        if config.symbols > 1:
            energy = (energy + select(symbol == 0, 0, spectra.read(*address))).register()
        spectra.write(address, energy)
        return spectra, accumulate(energy).value[: config.energy_bits]

    def _sum_nulls(self, steps: Sequencer, spectra: FrameBuffer) -> FrameBuffer:
        """The energy [shift, frame] on the nulls. A shift's final term leaves its whole sum."""
        m, config = steps.m, self.config
        tables = [Table(codes, range(max(codes) + 1)) for codes in config.walk]
        m.submodules += tables
        m.submodules.energies = energies = FrameBuffer((config.shifts, FRAMES), config.energy_bits)
        frame, term = steps.run("sum").indices
        index, subtracts, shift = (table.read(term) for table in tables)
        energy = spectra.read(frame, index)
        signed_energy = select(subtracts, -energy, energy).register()
        energies.write((shift, frame), running_sum(signed_energy))
        return energies

    def _refine(self, flow: Flow, search: PeakSearch, round_index: Value, fraction: Value) -> Timed:
        """The offset of the least energy, refined by a parabola."""
        config = self.config
        shift = search.index[FRAME_BITS:]
        middle = (shift << FRAME_BITS + VERTEX_BITS) | (FRAMES - 1) << VERTEX_BITS - 1
        # From the middle of the shift's frames: in units of the grid, then in codes of `cfo`.
        vertex = search.position(flow, VERTEX_BITS) - middle
        vertex = vertex.wrap(FRAME_BITS + VERTEX_BITS + 1).register()
        first_round = vertex << config.cfo_point - FRAME_BITS - VERTEX_BITS
        change = (first_round >> (round_index << 1)).register()
        return (change + fraction).register() + (shift - config.reach).shift_left(config.cfo_point)
