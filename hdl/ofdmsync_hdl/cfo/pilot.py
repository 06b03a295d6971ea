"""`cfo-pilot`: the ML search, from the candidates ±1/4 spacing."""

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_hdl.cfo.subspace import SubspaceSearch
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.sequencer import Sequencer


class CfoPilot(Core[CfoPilotConfig]):
    """A symbol on `samples` gives a `result`: `cfo` in spacings, positive as phase advances."""

    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        with Sequencer(m, config.schedule) as steps:
            search = SubspaceSearch(steps, config, self.samples, self.result)
            steps.run("start").steady(config.first_candidate).keep(search.estimate)
        return m
