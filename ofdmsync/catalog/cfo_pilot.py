"""`cfo-pilot`: the ML carrier offset from one known symbol."""

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.shared_words import LEVEL, burst_vectors, require_link
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.cfo.pilot import CfoPilotModel
from ofdmsync_golden.floating.cfo.pilot import known_symbol_cfo
from ofdmsync_golden.link.training_pair import known_symbol_matrix, required_symbol
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.known_symbol import KnownSymbolScenario
from ofdmsync_hdl.cfo.pilot import CfoPilot


def _stimuli(config: CfoPilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    link, start = config.link, required_symbol(config.link).start
    span = slice(start, start + link.fft_size)
    return shared.faded_stimuli(config, rng, link, span, limits=(0.5, 0.7, 2))


def _scenario(config: CfoPilotConfig) -> KnownSymbolScenario:
    return KnownSymbolScenario(link=config.link, taps=config.taps)


def _feed(config: CfoPilotConfig, scenario: KnownSymbolScenario, observed: Arrays) -> Vectors:
    sent, stored = (known_symbol_matrix(link, 1) for link in (scenario.link, config.link))
    fits = sent.shape == stored.shape and np.allclose(sent, stored)
    require_link(fits, "cfo-pilot", config.link, scenario.link)
    require(
        scenario.fitted_taps == config.taps,
        f"cfo-pilot fits {config.taps} taps, and the float method {scenario.fitted_taps}: "
        f"add --set taps={scenario.fitted_taps}, or --scenario assumed_taps={config.taps}",
    )
    return burst_vectors(config, LEVEL * observed["samples"])


def _read(config: CfoPilotConfig, scenario: KnownSymbolScenario, out: Readout) -> Arrays:
    return {"cfo": shared.cfo_values(out)}


def _floating(config: CfoPilotConfig, burst: Complex) -> Estimate:
    return {"cfo": float(known_symbol_cfo(burst, config.link, config.taps))}


CFO_PILOT = Entry(
    name="cfo-pilot",
    summary="ML carrier offset from one known symbol",
    small=CfoPilotConfig(taps=3, lanes=2, input_bits=12, sample_bits=12, matrix_bits=10),
    model=CfoPilotModel,
    rtl=CfoPilot,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "known-symbol-ml", _feed, _read),
    capture=OnBursts(
        length=lambda config: config.link.fft_size,
        floating=_floating,
        behind=shared.BEHIND_ACQUIRE,
    ),
)
