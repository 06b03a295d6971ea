"""`nco`."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync.catalog.tones import random_bursts, require_same
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.nco import NcoModel
from ofdmsync_golden.link.scenarios.base import Arrays
from ofdmsync_golden.link.scenarios.tones import DerotationScenario
from ofdmsync_hdl.kernels.nco import Nco


def _stimuli(config: NcoConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def retuned(corners: bool) -> Vectors:
        samples = random_bursts(config.port("samples"), rng, (60, 1, 70), corners=corners)
        samples["update"] = rng.random(len(samples)) < 0.15
        samples["update"][0] = 1
        groups = rng.integers(1, 3, samples["update"].sum())
        settings = random_bursts(config.port("settings"), rng, groups, corners=corners)
        return {"samples": samples, "settings": settings}

    return {
        "steady": {"samples": random_bursts(config.port("samples"), rng, (40, 30))},
        "retuned": retuned(corners=False),
        "corners": retuned(corners=True),
    }


def _feed(config: NcoConfig, scenario: DerotationScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits", "phase_bits")
    samples, settings = config.inputs
    first = np.arange(scenario.length) == 0
    codes = {name: settings[name].code(observed[name]) for name in ("frequency", "phase")}
    return {
        "samples": samples.bursts(**samples.complex_codes(observed["samples"]), update=first),
        "settings": settings.words(**codes, last=1),
    }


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
    stimuli=_stimuli,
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
