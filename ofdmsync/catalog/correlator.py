"""`correlator`: sums of products with an earlier sample or a known sequence."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Readout
from ofdmsync.catalog.shared_kernels import random_bursts
from ofdmsync.catalog.shared_words import parameters_of, require_same
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.correlator import CorrelatorModel
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tones import CorrelationScenario
from ofdmsync_hdl.kernels.correlator import Correlator

_SHARED = ("input_bits", "lag", "window", "sliding", "weight_bits")
"""The parameters that the scenario takes from the config."""


def _stimuli(config: CorrelatorConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port, length = config.port("samples"), config.length
    uneven = (length + 1, 1, max(length - 1, 1), 2 * length + 3, config.first + 1, length)
    return {
        "bursts": {"samples": random_bursts(port, rng, (length, length, length))},
        "short and long": {"samples": random_bursts(port, rng, uneven)},
        "corners": {"samples": random_bursts(port, rng, (length + 8,), corners=True)},
    }


def _scenario(config: CorrelatorConfig) -> CorrelationScenario:
    length = config.length + (192 if config.sliding else 0)
    return CorrelationScenario(length=length, **parameters_of(config, _SHARED))


def _feed(config: CorrelatorConfig, scenario: CorrelationScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, *_SHARED)
    require(
        config.sliding or scenario.length == config.length,
        f"the scenario's length is {scenario.length}: this core's bursts have {config.length}",
    )
    port = config.port("samples")
    codes = port.complex_codes(observed["samples"])
    if config.lag is None:
        codes |= port.complex_codes(observed["known"], "known_")
    if config.weight_bits:
        codes["weight"] = port["weight"].code(observed["weights"])
    return {"samples": port.bursts(**codes)}


def _read(config: CorrelatorConfig, scenario: CorrelationScenario, out: Readout) -> Arrays:
    port, shape = config.outputs[0].name, (len(out.observed["samples"]), -1)
    energy = {"energy": out.field(port, "energy").reshape(shape)} if config.energy else {}
    return {"correlation": out.complex(port).reshape(shape)} | energy


CORRELATOR = Entry(
    name="correlator",
    kind="kernel",
    summary="Correlates with an earlier sample or a known sequence, sliding or once a burst",
    small=CorrelatorConfig(input_bits=8, lag=5, window=12, weight_bits=3, drop_bits=4, tag_bits=2),
    model=CorrelatorModel,
    rtl=Correlator,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, CorrelationScenario.method, _feed, _read),
)
