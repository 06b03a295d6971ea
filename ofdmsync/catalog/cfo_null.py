"""`cfo-null`: the carrier offset, blindly, from the virtual carriers."""

from functools import partial

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts
from ofdmsync.catalog.shared_words import join_cases
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.null import CfoNullModel
from ofdmsync_golden.floating.cfo.null import null_search_cfo
from ofdmsync_golden.scenarios.data_symbols import NullCarrierScenario
from ofdmsync_golden.standards.published_links import guard_band_link
from ofdmsync_hdl.cfo.null import CfoNull


def _stimuli(config: CfoNullConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    length, limit = config.length, config.max_cfo
    burst = partial(shared.data_burst, config, rng)
    cases = {
        "offsets": [burst(length, cfo) for cfo in rng.uniform(-limit, limit, 2)],
        "levels": [burst(length, limit / 3, level) for level in shared.extreme_levels(config)],
        "past the range": [burst(length, cfo) for cfo in (-limit - 0.1, limit + 2)],
        "lengths": [burst(n, -limit / 2) for n in (1, length - 1, length + 1)],
    }
    return join_cases(config, cases)


def _scenario(config: CfoNullConfig) -> NullCarrierScenario:
    """The published one, but with offsets that lie off the grid, and within the range."""
    cfo = min(1, config.max_cfo / 2)
    return NullCarrierScenario(
        link=config.link,
        symbols=config.symbols,
        nulls=config.nulls,
        max_cfo=config.max_cfo,
        cfo=cfo,
        cfo_spread=cfo / 2,
        guess=0.8 * cfo,
        taps=min(NullCarrierScenario.taps, config.link.prefix + 1),
    )


def _floating(config: CfoNullConfig, burst: Complex) -> Estimate:
    samples = burst[config.first_window : config.length]
    cfo = float(null_search_cfo(samples, config.link, config.reach + 0.5, nulls=config.nulls))
    if abs(cfo) > config.max_cfo:
        return {"cfo": None, "status": Status.OUT_OF_RANGE}
    return {"cfo": cfo, "status": Status.LONG if len(burst) > config.length else Status.OK}


CFO_NULL = Entry(
    name="cfo-null",
    summary="Carrier offset, blindly, from the carriers that a link leaves empty",
    small=CfoNullConfig(
        link=guard_band_link(16, 10), input_bits=12, symbols=2, max_cfo=2, rounds=2
    ),
    model=CfoNullModel,
    rtl=CfoNull,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "null-search", shared.feed_data, shared.read_ok),
    capture=OnBursts(
        length=lambda config: config.length,
        floating=_floating,
        behind={"symbols": 2, "max_cfo": 0.4},
    ),
)
