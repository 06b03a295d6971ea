"""`iq-compensator`: correction of I/Q imbalance with loadable coefficients."""

from ofdmsync.catalog.entry import Entry
from ofdmsync.catalog.shared_kernels import retuned_stimuli, retuned_trials, tone_comparison
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.iq.compensator import IqCompensatorModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.iq import CompensationScenario
from ofdmsync_hdl.iq.compensator import IqCompensator

_SHARED = ("taps", "coefficient_bits", "phase_bits", "derotate")


def _feed(config: IqCompensatorConfig, observed: Arrays) -> Vectors:
    columns = zip(config.coefficients, observed["compensator"].T, strict=True)
    codes = {field.name: field.code(values) for field, values in columns}
    if config.derotate:
        codes["frequency"] = config.port("settings")["frequency"].code(observed["frequency"])
    return retuned_trials(config, observed["samples"], codes)


IQ_COMPENSATOR = Entry(
    name="iq-compensator",
    kind="kernel",
    summary="Corrects I/Q imbalance with loadable coefficients, then removes a carrier offset",
    small=IqCompensatorConfig(taps=3, input_bits=8, coefficient_bits=8, phase_bits=12, tag_bits=2),
    model=IqCompensatorModel,
    rtl=IqCompensator,
    stimuli=retuned_stimuli,
    comparison=tone_comparison(CompensationScenario, _SHARED, _feed),
)
