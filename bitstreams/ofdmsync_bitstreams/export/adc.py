"""`<top>_adc`: a wrapper with an ADC's clock and data in place of the core's main input."""

from collections.abc import Mapping

from amaranth import ClockDomain, ClockSignal, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.instance import AxiWrapper, DesignInstance
from ofdmsync_golden.config.adc import COUNT_BITS, OVERFLOW_BITS, RESTARTS, AdcInputConfig
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_hdl.adc.input import AdcInput
from ofdmsync_hdl.design import Design, axis_signature


class AdcTop(AxiWrapper):
    """Wraps the module `design.top`, whose pins are `inner`: the core, or its AXI4-Lite wrapper."""

    adc_clk: Signal
    adc_data: Signal
    adc_valid: Signal
    overflows: Signal
    lost_samples: Signal
    m_axis_restarts_tdata: Signal
    m_axis_restarts_tlast: Signal
    m_axis_restarts_tvalid: Signal
    m_axis_restarts_tready: Signal

    def __init__(
        self, design: Design, inner: Mapping[str, wiring.Member], config: AdcInputConfig
    ) -> None:
        self._design, self._inner, self._config = design, inner, config
        # With no `tuser` on the ADC's side, only the AXI4-Lite wrapper can apply settings.
        hidden = (f"{design.inputs[0].prefix}_", "s_axis_settings_")
        self._passed = {name: pin for name, pin in inner.items() if not name.startswith(hidden)}
        super().__init__(
            self._passed
            | {"adc_clk": In(1), "adc_data": In(config.data_bits), "adc_valid": In(1)}
            | {"overflows": Out(OVERFLOW_BITS), "lost_samples": Out(COUNT_BITS)}
            | dict(axis_signature((AxisPort(RESTARTS, False),)).members)
        )

    def elaborate(self, platform: object) -> Module:
        m = self.clocked_module()
        m.domains.adc = ClockDomain(local=True, reset_less=True)
        m.d.comb += ClockSignal("adc").eq(self.adc_clk)
        core = DesignInstance(m, self._design, self._inner)
        core.pass_through(self, self._passed)
        m.submodules.adc = source = AdcInput(self._config)
        core.feed(self._design.inputs[0], source.samples)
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
