"""The bit-true `cfo-null`, in the form that its config names."""

from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.fixed.cfo.null.adaptive import NullAdaptiveModel
from ofdmsync_golden.fixed.cfo.null.search import NullSearchModel
from ofdmsync_golden.fixed.model import Model


def cfo_null_model(config: CfoNullConfig) -> Model[CfoNullConfig]:
    return NullSearchModel(config) if config.form == "search" else NullAdaptiveModel(config)
