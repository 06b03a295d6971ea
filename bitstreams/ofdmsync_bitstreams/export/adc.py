"""A design with an ADC's pins in place of its main input."""

from collections.abc import Mapping
from typing import Any

from amaranth import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.pins import Pins
from ofdmsync_golden.config.adc import COUNT_BITS, OVERFLOW_BITS, RESTARTS, AdcInputConfig
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_hdl.adc.input import AdcInput
from ofdmsync_hdl.design import Design, axis_signature


class AdcTop(wiring.Component):
    """Wraps the module `design.top`, whose pins are `inner`: the core, or its AXI4-Lite front."""

    def __init__(
        self, design: Design, inner: Mapping[str, wiring.Member], config: AdcInputConfig
    ) -> None:
        self._design, self._inner, self._config = design, inner, config
        # Only the front can say from which sample a group of settings applies.
        hidden = (f"{design.inputs[0].prefix}_", "s_axis_settings_")
        self._passed = {name: pin for name, pin in inner.items() if not name.startswith(hidden)}
        super().__init__(
            self._passed
            | {"adc_clk": In(1), "adc_data": In(2 * config.word_bits), "adc_valid": In(1)}
            | {"overflows": Out(OVERFLOW_BITS), "lost_samples": Out(COUNT_BITS)}
            | dict(axis_signature((AxisPort(RESTARTS, False),)).members)
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.domains.adc = adc = ClockDomain(local=True, reset_less=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn), adc.clk.eq(self.adc_clk)]
        pins = Pins(m, self._design, self._inner)
        pins.pass_through(self, self._passed)
        m.submodules.adc = source = AdcInput(self._config)
        pins.feed(self._design.inputs[0], source.samples)
        m.d.comb += [
            source.data.eq(self.adc_data),
            source.valid.eq(self.adc_valid),
            self.overflows.eq(source.overflows),
            self.lost_samples.eq(source.lost_samples),
            self.m_axis_restarts_tdata.eq(source.restarts.payload.sample),
            self.m_axis_restarts_tlast.eq(source.restarts.payload.last),
            self.m_axis_restarts_tvalid.eq(source.restarts.valid),
            source.restarts.ready.eq(self.m_axis_restarts_tready),
        ]
        return m
