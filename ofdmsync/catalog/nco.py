"""`nco`: an oscillator and mixer that remove a frequency and a phase."""

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync.catalog.shared_kernels import require_same, retuned_stimuli, retuned_trials
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.nco import NcoModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tones import DerotationScenario
from ofdmsync_hdl.kernels.nco import Nco


def _feed(config: NcoConfig, scenario: DerotationScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits", "phase_bits")
    settings = config.port("settings")
    codes = {name: settings[name].code(observed[name]) for name in ("frequency", "phase")}
    return retuned_trials(config, observed["samples"], codes)


def _read(
    config: NcoConfig, scenario: DerotationScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    derotated = config.port("derotated").complex_values(outputs["derotated"])
    return {"derotated": derotated.reshape(-1, scenario.length)}


NCO = Entry(
    name="nco",
    kind="kernel",
    summary="Removes a frequency and a phase that are set at run time",
    reference=NcoConfig(),
    small=NcoConfig(
        input_bits=8,
        output_bits=8,
        phase_bits=12,
        table_bits=6,
        fine_bits=3,
        multipliers=2,
        frequency=0.03,
        tag_bits=2,
    ),
    model=NcoModel,
    rtl=Nco,
    stimuli=retuned_stimuli,
    comparison=Comparison(
        scenario=lambda config: DerotationScenario(
            input_bits=config.input_bits, phase_bits=config.phase_bits
        ),
        method=DerotationScenario.method,
        feed=_feed,
        read=_read,
    ),
)

ENTRIES = (NCO,)
