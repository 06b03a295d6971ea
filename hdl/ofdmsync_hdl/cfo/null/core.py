"""`cfo-null`, in the form that its config names."""

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_hdl.cfo.null.adaptive import NullAdaptive
from ofdmsync_hdl.cfo.null.search import NullSearch
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.streams import forward


class CfoNull(Core[CfoNullConfig]):
    """Each burst on `samples` gives one `result`: `cfo` in spacings, positive as phase advances.

    The adaptive form also gives `track`, the estimate after each symbol.
    """

    samples: stream.Interface
    track: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        m.submodules.form = form = (NullSearch if config.form == "search" else NullAdaptive)(config)
        forward(m, self.samples, form.samples)
        for port in config.outputs:
            forward(m, getattr(form, port.name), getattr(self, port.name))
        return m
