"""Multiplies samples by exp(-j2π·angle), with a sine table and the caller's lane."""

from amaranth import Cat, Elaboratable, Module, Value, unsigned

from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.timed import Timed, combine, pair, select


class Derotator(Elaboratable):
    """A table of cosine and sine over an eighth of a turn, from which one read gives a phasor."""

    def __init__(self, c: DerotatorConfig, lane: Lane) -> None:
        self._config, self._lane = c, lane
        octant = (c.sines[::-1] + 1j * c.sines)[: len(c.sines) // 2]
        self._octant = Table(octant, unsigned(c.point))

    def phasor(self, angle: Timed) -> Timed:
        """exp(j2π·angle), 4 stages later. Read the samples `along` it."""
        c = self._config
        cell = angle[c.bits - c.table_bits : c.bits]
        index, falling, odd_quarter, second_half = cell[:-3], cell[-3], cell[-2], cell[-1]
        entry = self._octant.read(combine(invert_if, index, falling))
        magnitude = select(falling ^ odd_quarter, pair(entry.q, entry.i), entry)
        return magnitude.map(_with_sign, pair(second_half ^ odd_quarter, second_half)).register()

    def derotate(self, samples: Timed, phasor: Timed) -> Timed:
        product = self._lane.multiply(samples, phasor, conjugate=True)
        return product.narrow(self._config.point, self._config.bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.octant = self._octant
        return m


def _with_sign(magnitude: Value, sign: Value) -> Value:
    return Cat(invert_if(magnitude, sign), sign).as_signed()
