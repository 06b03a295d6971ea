"""`cfo-pilot` and `cfo-two-preamble`: the ML carrier offset from one known symbol, or from two."""

from collections.abc import Collection
from functools import partial

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.facts.cfo import cfo_pilot_facts, cfo_two_preamble_facts
from ofdmsync.catalog.shared_words import (
    LEVEL,
    burst_vectors,
    burst_words,
    join_cases,
    require_link,
)
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.pilot import CfoPilotConfig
from ofdmsync_golden.config.cfo.two_preamble import CfoTwoPreambleConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.pilot import CfoPilotModel
from ofdmsync_golden.fixed.cfo.two_preamble import CfoTwoPreambleModel
from ofdmsync_golden.floating.cfo.pilot import known_symbol_cfo, known_symbol_share
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.floating.cfo.two_preamble import (
    carrier_correlation_cfo,
    carrier_energy_cfo,
    two_preamble_cfo,
    two_preamble_share,
)
from ofdmsync_golden.floating.channel.two_preamble import two_preamble_channel
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, rayleigh_taps, uniform_profile
from ofdmsync_golden.link.training_pair import known_symbol_matrix, required_symbol, training_matrix
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.known_symbol import KnownSymbolScenario
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_hdl.cfo.pilot import CfoPilot
from ofdmsync_hdl.cfo.two_preamble import CfoTwoPreamble

_BEHIND_ACQUIRE = {"taps": 12}
"""`acquire` starts its bursts 4 samples early, which makes a channel of 8 taps one of 12."""


def _faded_stimuli(
    config: CoreConfig,
    rng: np.random.Generator,
    link: Link,
    span: slice,
    limits: Collection[float],
    antennas: int = 1,
) -> dict[str, Vectors]:
    """The `span` of the preamble on two paths. `limits` are offsets, the first of them in range."""
    limit, whole = min(limits), antennas * (span.stop - span.start)

    def received(level: float, cfo: float, length: int = whole) -> Words:
        channel = rayleigh_taps(rng, uniform_profile(2), (antennas, link.antennas))
        faded = apply_channel(preamble_samples(link), channel).sum(axis=1)[:, span]
        noisy = add_noise(rng, shift_carrier(faded, cfo, link.fft_size), snr_db=30)
        return burst_words(config, level * np.resize(noisy.T, length))

    cases = {
        "offsets": [received(LEVEL, cfo) for cfo in (0.9 * limit, -rng.uniform(0, limit))],
        "levels": [received(level, limit / 3) for level in shared.extreme_levels(config)],
        "range limits": [received(LEVEL, rng.choice((-1, 1)) * cfo) for cfo in limits],
        "noise alone": [
            burst_words(config, LEVEL * complex_noise(rng, (whole,))),
            received(LEVEL, 0),
        ],
        "lengths": [received(LEVEL, -limit / 2, length) for length in (1, whole - 1, whole + 5)],
    }
    return join_cases(config, cases)


def _pilot_stimuli(config: CfoPilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    link, start = config.link, required_symbol(config.link).start
    span = slice(start, start + link.fft_size)
    return _faded_stimuli(config, rng, link, span, limits=(0.5, 0.7, 2))


def _pilot_scenario(config: CfoPilotConfig) -> KnownSymbolScenario:
    return KnownSymbolScenario(link=config.link, taps=config.taps)


def _pilot_feed(config: CfoPilotConfig, scenario: KnownSymbolScenario, observed: Arrays) -> Vectors:
    sent, stored = (known_symbol_matrix(link, 1) for link in (scenario.link, config.link))
    fits = sent.shape == stored.shape and np.allclose(sent, stored)
    require_link(fits, "cfo-pilot", config.link, scenario.link)
    require(
        scenario.fitted_taps == config.taps,
        f"cfo-pilot fits {config.taps} taps, and the float method {scenario.fitted_taps}: "
        f"add --set taps={scenario.fitted_taps}, or --scenario assumed_taps={config.taps}",
    )
    return burst_vectors(config, LEVEL * observed["samples"])


def _pilot_read(config: CfoPilotConfig, scenario: KnownSymbolScenario, out: Readout) -> Arrays:
    return {"cfo": shared.cfo_values(out)}


def _pilot_floating(config: CfoPilotConfig, burst: Complex) -> Estimate:
    cfo = float(known_symbol_cfo(burst, config.link, config.taps))
    if known_symbol_share(burst, config.link, config.taps, cfo) < config.min_share:
        return {"cfo": None, "status": Status.SILENT}
    return {"cfo": cfo}


CFO_PILOT = Entry(
    name="cfo-pilot",
    facts=cfo_pilot_facts,
    summary="ML carrier offset from one known symbol",
    small=CfoPilotConfig(taps=3, lanes=2, input_bits=12, sample_bits=12, matrix_bits=10),
    model=CfoPilotModel,
    rtl=CfoPilot,
    stimuli=_pilot_stimuli,
    comparison=Comparison(_pilot_scenario, "known-symbol-ml", _pilot_feed, _pilot_read),
    capture=OnBursts(
        length=lambda config: config.link.fft_size,
        floating=_pilot_floating,
        behind=_BEHIND_ACQUIRE,
    ),
)


def _pair_stimuli(config: CfoTwoPreambleConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    pair, limits = config.pair, [share * config.max_cfo for share in (0.95, 1.2)]
    span = slice(pair.start, pair.start + pair.length)
    return _faded_stimuli(config, rng, config.link, span, limits, config.receive_antennas)


def _pair_scenario(config: CfoTwoPreambleConfig) -> TwoPreambleScenario:
    return TwoPreambleScenario(
        link=config.link, taps=config.taps, receive_antennas=config.receive_antennas
    )


def _pair_method(config: CfoTwoPreambleConfig) -> str:
    return ("two-preamble-ml", "carrier-energy", "carrier-correlation")[config.estimator - 1]


def _pair_feed(
    config: CfoTwoPreambleConfig, scenario: TwoPreambleScenario, observed: Arrays
) -> Vectors:
    """Antennas with separate offsets come as separate bursts."""
    sent, stored = (training_matrix(link, 1) for link in (scenario.sent_link, config.link))
    require(
        scenario.pair == config.pair and sent.shape == stored.shape and np.allclose(sent, stored),
        f"cfo-two-preamble stores the preamble of {config.link}, and the scenario sends another: "
        "give the preamble as a link file, with --link (see examples/links/two-antennas.toml)",
    )
    require(
        scenario.taps == config.taps,
        f"cfo-two-preamble fits {config.taps} taps, and the scenario has {scenario.taps}: "
        f"add --set taps={scenario.taps}",
    )
    sharing = scenario.receive_antennas if scenario.common_cfo else 1
    require(
        sharing == config.receive_antennas,
        f"cfo-two-preamble finds one offset for {config.receive_antennas} receive antenna(s), and "
        f"the scenario has one for {sharing}: add --set receive_antennas={sharing}",
    )
    length = config.pair.length
    samples = observed["samples"][..., :length].reshape(-1, config.receive_antennas, length)
    interleaved = samples.mT.reshape(len(samples), -1)
    return burst_vectors(config, LEVEL * interleaved)


def _pair_read(config: CfoTwoPreambleConfig, scenario: TwoPreambleScenario, out: Readout) -> Arrays:
    """The data is decided in floating point, as for every method, from the core's estimates."""
    samples, cfo = out.observed["samples"], shared.cfo_values(out)
    per_burst = config.receive_antennas * config.projection.rows
    taps = out.rows(out.complex("taps"), per_burst, given=~np.isnan(cfo)) / LEVEL
    cfo, channel = cfo.reshape(len(samples), -1), taps.reshape(*samples.shape[:2], -1, config.taps)
    # A burst with no estimate is decided as it came, which gets about half of its bits wrong.
    assumed = np.where(np.isnan(channel), np.arange(config.taps) == 0, channel)
    labels = scenario.detect(samples, np.nan_to_num(cfo), assumed)
    return {"cfo": cfo, "channel": channel} | labels


def _pair_floating(config: CfoTwoPreambleConfig, burst: Complex) -> Estimate:
    ml = partial(two_preamble_cfo, taps=config.taps)
    estimator = (ml, carrier_energy_cfo, carrier_correlation_cfo)[config.estimator - 1]
    rows = np.atleast_2d(burst)
    heard = rows[rows.any(axis=1)]
    cfo = estimator(heard, config.link, common=True).item()
    shares = two_preamble_share(heard, config.link, config.taps, cfo, config.estimator)
    if np.average(shares, weights=energy(heard)) < config.min_share:
        return {"cfo": None, "status": Status.SILENT}
    return {"cfo": cfo, "taps": two_preamble_channel(burst, config.link, config.taps, cfo).ravel()}


CFO_TWO_PREAMBLE = Entry(
    name="cfo-two-preamble",
    facts=cfo_two_preamble_facts,
    summary="ML carrier offset and channel taps from two training blocks, with MIMO",
    small=CfoTwoPreambleConfig(
        taps=2, lanes=2, input_bits=12, sample_bits=12, matrix_bits=10, output_bits=16
    ),
    model=CfoTwoPreambleModel,
    rtl=CfoTwoPreamble,
    stimuli=_pair_stimuli,
    comparison=Comparison(_pair_scenario, _pair_method, _pair_feed, _pair_read),
    capture=OnBursts(
        length=lambda config: config.pair.length,
        floating=_pair_floating,
        start=lambda config: config.pair.start,
        behind=_BEHIND_ACQUIRE,
    ),
)
