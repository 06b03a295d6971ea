"""`nco`: an oscillator and mixer that remove a frequency and a phase."""

from ofdmsync.catalog.entry import Entry
from ofdmsync.catalog.shared_kernels import retuned_stimuli, retuned_trials, tone_comparison
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.nco import NcoModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tones import DerotationScenario
from ofdmsync_hdl.kernels.nco import Nco


def _feed(config: NcoConfig, observed: Arrays) -> Vectors:
    settings = config.port("settings")
    codes = {name: settings[name].code(observed[name]) for name in ("frequency", "phase")}
    return retuned_trials(config, observed["samples"], codes)


NCO = Entry(
    name="nco",
    kind="kernel",
    summary="Removes a frequency and a phase that are set at run time",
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
    comparison=tone_comparison(DerotationScenario, ["phase_bits"], _feed),
)
