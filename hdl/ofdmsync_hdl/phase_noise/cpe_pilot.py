"""`cpe-pilot`: a correlator over one symbol's pilots, and a folded CORDIC."""

from amaranth import Module, Mux, signed
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig
from ofdmsync_golden.config.phase_noise.pilot_match import SUM_BITS
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.pilot_match import pilots_match


class CpePilot(Core[CpePilotConfig]):
    """One `result` for each symbol of N bins on `carriers`: its lead over the channel, in turns."""

    carriers: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.angle = angle = Angle(c.angle)
        least = SUM_BITS if c.match else 0
        widths = max(c.input_bits, least), max(c.expected_bits, least)
        m.submodules.lane = lane = self._lane(*widths, c.link.fft_size)
        with Sequencer(m, c.schedule) as steps:
            symbol = steps.take("take", self.carriers)
            received, expected = symbol.pair(), self._expected(m, symbol)
            total = lane.dot(received, expected, conjugate=True).wrap(c.angle.input_bits).keep()

            flow = steps.run("angle")
            found = flow.through(angle.samples, angle.angles, iq=flow.steady(total))
            phase, silent = found["angle"].keep(), found["silent"].keep()
            if c.match:
                silent |= ~pilots_match(c.match, steps, lane, received, expected)

            status = Mux(symbol.complete & silent, Status.SILENT, symbol.status)
            steps.run("report").report(self.result, status, phase=phase)
        return m

    def _expected(self, m: Module, symbol: Burst) -> Timed:
        """Each bin's gain times its pilot, which is zero where there is none."""
        c = self.config
        tables = c.tables
        m.submodules.rows = rows = Table(tables.rows, range(len(tables.kinds) + 1))
        m.submodules.kinds = kinds = Table(tables.kinds, range(len(tables.codes)))
        m.submodules.values = values = Table(tables.codes, signed(c.point + 2))
        pilot = values.read(kinds.read(rows.read(symbol["symbol"]), symbol.index))
        gain = symbol.pair("channel_")
        if c.signs_only:
            # Inverting and adding one negates, on one adder.
            negative, is_pilot = pilot[1], pilot[0]
            inverted = select(is_pilot, select(negative, ~gain, gain), 0).register()
            return (inverted + negative).wrap(c.expected_bits).register()
        m.submodules.modulator = lane = self._lane(c.channel_bits, c.point + 2)
        return lane.multiply(gain, pilot).round(c.point).wrap(c.expected_bits).register()

    def _lane(self, a_bits: int, b_bits: int, terms: int = 1) -> Lane:
        multipliers = self.config.multipliers
        return Lane(a_bits, b_bits, is_complex=True, multipliers=multipliers, terms=terms)
