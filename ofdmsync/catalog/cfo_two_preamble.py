"""`cfo-two-preamble`: the ML carrier offset and channel from two equal training blocks."""

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.shared_words import LEVEL, burst_vectors
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.two_preamble import CfoTwoPreambleConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.cfo.two_preamble import CfoTwoPreambleModel
from ofdmsync_golden.floating.cfo.two_preamble import two_preamble_cfo
from ofdmsync_golden.floating.channel.two_preamble import two_preamble_channel
from ofdmsync_golden.link.training_pair import training_matrix
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_hdl.cfo.two_preamble import CfoTwoPreamble


def _stimuli(config: CfoTwoPreambleConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    pair, limits = config.pair, [share * config.cfo_limit for share in (0.95, 1.2)]
    span = slice(pair.start, pair.start + pair.length)
    return shared.faded_stimuli(config, rng, config.link, span, limits, config.receive_antennas)


def _scenario(config: CfoTwoPreambleConfig) -> TwoPreambleScenario:
    return TwoPreambleScenario(
        link=config.link, taps=config.taps, receive_antennas=config.receive_antennas
    )


def _feed(config: CfoTwoPreambleConfig, scenario: TwoPreambleScenario, observed: Arrays) -> Vectors:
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


def _read(config: CfoTwoPreambleConfig, scenario: TwoPreambleScenario, out: Readout) -> Arrays:
    """The data is decided in floating point, as for every method, from the core's estimates."""
    samples, cfo = out.observed["samples"], shared.cfo_values(out)
    per_burst = config.receive_antennas * config.projection.rows
    taps = out.rows(out.complex("taps"), per_burst, given=~np.isnan(cfo)) / LEVEL
    cfo, channel = cfo.reshape(len(samples), -1), taps.reshape(*samples.shape[:2], -1, config.taps)
    return {"cfo": cfo, "channel": channel} | scenario.detect(samples, cfo, channel)


def _burst_length(config: CfoTwoPreambleConfig) -> int:
    require(
        config.receive_antennas == 1,
        "a recording holds one antenna: leave receive_antennas at 1, and run each file alone",
    )
    return config.pair.length


def _floating(config: CfoTwoPreambleConfig, burst: Complex) -> Estimate:
    cfo = float(two_preamble_cfo(burst, config.link, config.taps))
    return {"cfo": cfo, "taps": two_preamble_channel(burst, config.link, config.taps, cfo).ravel()}


CFO_TWO_PREAMBLE = Entry(
    name="cfo-two-preamble",
    summary="ML carrier offset and channel taps from two training blocks, with MIMO",
    small=CfoTwoPreambleConfig(
        taps=2, lanes=2, input_bits=12, sample_bits=12, matrix_bits=10, output_bits=16
    ),
    model=CfoTwoPreambleModel,
    rtl=CfoTwoPreamble,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "two-preamble-ml", _feed, _read),
    capture=OnBursts(
        length=_burst_length,
        floating=_floating,
        start=lambda config: config.pair.start,
        behind=shared.BEHIND_ACQUIRE,
    ),
)
