"""`iq-compensator`: correction of I/Q imbalance with loadable coefficients."""

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync.catalog.shared_kernels import require_same, retuned_stimuli, retuned_trials
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.iq.compensator import IqCompensatorModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.iq import CompensationScenario
from ofdmsync_hdl.iq.compensator import IqCompensator

_SHARED = ("taps", "input_bits", "coefficient_bits", "phase_bits", "derotate")


def _feed(config: IqCompensatorConfig, scenario: CompensationScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, *_SHARED)
    columns = zip(config.coefficients, observed["compensator"].T, strict=True)
    codes = {field.name: field.code(values) for field, values in columns}
    if config.derotate:
        codes["frequency"] = config.port("settings")["frequency"].code(observed["frequency"])
    return retuned_trials(config, observed["samples"], codes)


def _read(
    config: IqCompensatorConfig, scenario: CompensationScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    corrected = config.port("corrected").complex_values(outputs["corrected"])
    return {"corrected": corrected.reshape(-1, scenario.length)}


IQ_COMPENSATOR = Entry(
    name="iq-compensator",
    kind="kernel",
    summary="Corrects I/Q imbalance with loadable coefficients, then removes a carrier offset",
    reference=IqCompensatorConfig(),
    small=IqCompensatorConfig(taps=3, input_bits=8, coefficient_bits=8, phase_bits=12, tag_bits=2),
    model=IqCompensatorModel,
    rtl=IqCompensator,
    stimuli=retuned_stimuli,
    comparison=Comparison(
        scenario=lambda c: CompensationScenario(**{name: getattr(c, name) for name in _SHARED}),
        method=CompensationScenario.method,
        feed=_feed,
        read=_read,
    ),
)

ENTRIES = (IQ_COMPENSATOR,)
