"""Multiplies samples by exp(-j2π·angle), with a quarter-wave sine table and the caller's lane."""

from amaranth import Cat, Elaboratable, Module, Value, unsigned

from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.timed import Timed, combine, pair


class Derotator(Elaboratable):
    def __init__(self, c: DerotatorConfig, lane: Lane) -> None:
        self._config, self._lane = c, lane
        self._sines = Table(c.sines, unsigned(c.point))

    def phasor(self, angle: Timed) -> Timed:
        """exp(j2π·angle), 4 stages later. Read the samples `along` it."""
        c = self._config
        cell = angle[c.bits - c.table_bits : c.bits]
        index, odd_quarter, second_half = cell[:-2], cell[-2], cell[-1]
        cosine = self._sine(index, ~odd_quarter, second_half ^ odd_quarter)
        return pair(cosine, self._sine(index, odd_quarter, second_half)).register()

    def derotate(self, samples: Timed, phasor: Timed) -> Timed:
        product = self._lane.multiply(samples, phasor, conjugate=True)
        return product.narrow(self._config.point, self._config.bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sines = self._sines
        return m

    def _sine(self, index: Timed, falling: Timed, negative: Timed) -> Timed:
        def with_sign(magnitude: Value, sign: Value) -> Value:
            return Cat(invert_if(magnitude, sign), sign).as_signed()

        magnitude = self._sines.read(combine(invert_if, index, falling))
        return combine(with_sign, magnitude, negative)
