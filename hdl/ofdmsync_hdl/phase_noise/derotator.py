"""Turns samples on a core's own lane, by a quarter-turn table."""

from typing import Any

from amaranth import Cat, Elaboratable, Module, Value, unsigned

from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.timed import Timed, combine, pair


class Derotator(Elaboratable):
    def __init__(self, plan: DerotatorConfig, lane: Lane) -> None:
        self._plan, self._lane = plan, lane
        self._sines = Table(plan.sines, unsigned(plan.point))

    def phasor(self, angle: Timed) -> Timed:
        """exp(j2π·angle), 4 stages later. Read the samples `along` it."""
        plan = self._plan
        cell = angle[plan.bits - plan.table_bits : plan.bits]
        place, odd, half = cell[:-2], cell[-2], cell[-1]
        return pair(self._sine(place, ~odd, half ^ odd), self._sine(place, odd, half)).register()

    def derotate(self, samples: Timed, phasor: Timed) -> Timed:
        product = self._lane.multiply(samples, phasor, conjugate=True)
        return product.narrow(self._plan.point, self._plan.bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sines = self._sines
        return m

    def _sine(self, place: Timed, falling: Timed, negative: Timed) -> Timed:
        def signed_size(size: Value, sign: Value) -> Value:
            return Cat(invert_if(size, sign), sign).as_signed()

        size = self._sines.read(combine(invert_if, place, falling))
        return combine(signed_size, size, negative)
