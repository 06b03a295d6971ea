"""`cfo-moose`: the carrier offset from two equal training blocks."""

from contextlib import suppress

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.facts.cfo import cfo_moose_facts
from ofdmsync.catalog.shared_words import burst_vectors, burst_words, join_cases, require_link
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.cfo.moose import CfoMooseModel
from ofdmsync_golden.floating.cfo.moose import repeats_above
from ofdmsync_golden.floating.cfo.two_preamble import pair_correlation_cfo
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_hdl.cfo.moose import CfoMoose


def _stimuli(config: CfoMooseConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    pair, port = config.pair, config.port("samples")
    sent = preamble_samples(config.link).sum(axis=0)[pair.start :][: pair.length]
    sent /= np.abs(sent).max()

    def received(level: float, cfo: float, length: int = pair.length) -> Words:
        shifted = shift_carrier(np.resize(sent, length), cfo, config.link.fft_size)
        return burst_words(config, level * add_noise(rng, shifted, snr_db=30))

    limit, lsb = config.cfo_limit, 2.0 ** -port["i"].point
    # A sum of 1 keeps the normaliser busy the longest.
    faintest = burst_words(config, lsb * np.isin(np.arange(pair.length), (0, pair.lag)))
    lengths = (1, 1, pair.lag, pair.length - 1, pair.length + 1, pair.length + pair.lag + 3)
    noise = complex_noise(rng, (8, pair.length))
    cases = {
        "offsets": [*(received(0.5, cfo) for cfo in rng.uniform(-limit, limit, 2)), faintest],
        "levels": [received(level, limit / 3) for level in shared.extreme_levels(config)],
        "noise alone": [burst_words(config, level * noise[0]) for level in (lsb, 0.2)],
        "weak": [burst_words(config, 0.2 * noise + 0.12 * sent / sent.std())],
        "range limits": [received(0.5, cfo) for cfo in (-limit, 1.1 * limit)],
        "lengths": [received(0.5, -limit / 2, length) for length in lengths],
    }
    return join_cases(config, cases)


def _scenario(config: CfoMooseConfig) -> TwoPreambleScenario:
    """The published one, with its offset in range and no more taps than the link can take."""
    published = TwoPreambleScenario()
    fitted = {"link": config.link, "cfo": min(published.cfo, config.cfo_limit / 2)}
    for taps in range(min(published.taps, config.link.prefix + 1), 1, -1):
        with suppress(InputError):
            return published.updated(fitted | {"taps": taps})
    return published.updated(fitted | {"taps": 1})


def _feed(config: CfoMooseConfig, scenario: TwoPreambleScenario, observed: Arrays) -> Vectors:
    fits = (scenario.pair, scenario.link.fft_size) == (config.pair, config.link.fft_size)
    require_link(fits, "cfo-moose", config.link, scenario.link)
    require(
        scenario.receive_antennas == 1 or not scenario.common_cfo,
        "cfo-moose takes each receive antenna alone: set the scenario's common_cfo to false",
    )
    samples = observed["samples"][..., : config.pair.length]
    return burst_vectors(config, shared.at_level(samples))


def _read(config: CfoMooseConfig, scenario: TwoPreambleScenario, out: Readout) -> Arrays:
    return {"cfo": shared.cfo_values(out).reshape(-1, scenario.receive_antennas)}


def _floating(config: CfoMooseConfig, burst: Complex) -> Estimate:
    if not repeats_above(burst, config.pair, config.threshold):
        return {"cfo": None, "status": Status.SILENT}
    return {"cfo": float(pair_correlation_cfo(burst, config.link))}


CFO_MOOSE = Entry(
    name="cfo-moose",
    facts=cfo_moose_facts,
    summary="Carrier offset from the correlation of two equal training blocks",
    small=CfoMooseConfig(input_bits=12, angle_bits=14),
    model=CfoMooseModel,
    rtl=CfoMoose,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "lag-correlation", _feed, _read),
    capture=OnBursts(
        length=lambda config: config.pair.length,
        start=lambda config: config.pair.start,
        floating=_floating,
    ),
)
