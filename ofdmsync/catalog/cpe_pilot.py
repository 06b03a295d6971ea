"""`cpe-pilot`: the common phase of each symbol, from its pilots and a known channel."""

from contextlib import suppress

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Readout
from ofdmsync.catalog.shared_channel import PUBLISHED, SMALL_LINK
from ofdmsync.catalog.shared_words import LEVEL, burst_words, join_cases, resized
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.phase_noise.cpe_pilot import CpePilotModel
from ofdmsync_golden.link.pilot_block import MAX_POINTS
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario
from ofdmsync_hdl.phase_noise.cpe_pilot import CpePilot


def _scenario(config: CpePilotConfig) -> CommonPhaseScenario:
    """The published one; on a link whose symbols are too short for its channel, a shorter one."""
    link = config.link
    symbols = min(PUBLISHED.symbols, MAX_POINTS // link.fft_size)
    fitted = {"link": link, "symbols": symbols, "scattered": config.scattered, "assumed_taps": None}
    with suppress(InputError):
        return PUBLISHED.updated(fitted)
    return PUBLISHED.updated(fitted | {"profile": "exponential", "taps": link.prefix or 1})


def _symbols(config: CpePilotConfig, received: Complex, channel: Complex) -> Words:
    """A burst for each symbol of [..., symbol, FFT bin]."""
    numbers = np.arange(received.shape[-2])[:, None] % len(config.pilots)
    gains = config.port("carriers").complex_codes(channel, "channel_")
    return burst_words(config, received, **gains, symbol=numbers)


def _feed(config: CpePilotConfig, scenario: CommonPhaseScenario, observed: Arrays) -> Vectors:
    require(
        (scenario.link, scenario.scattered, scenario.training)
        == (config.link, config.scattered, False),
        "the scenario's pilots differ from the core's: use --link, and --set for scattered",
    )
    received, channel = (LEVEL * observed[name] for name in ("carriers", "known_channel"))
    return {"carriers": _symbols(config, received, channel)}


def _read(config: CpePilotConfig, _: CommonPhaseScenario, out: Readout) -> Arrays:
    return {"phase": 2 * np.pi * out.result("phase").reshape(out.observed["carriers"].shape[:2])}


def _stimuli(config: CpePilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    scenario = _scenario(config).updated({"symbols": 4, "phase_noise": 1000})
    observed, port = scenario.draw(rng, 20, 1).observed, config.port("carriers")
    received, channel = observed["carriers"][0], observed["known_channel"][0]
    ordinary = _symbols(config, LEVEL * received, LEVEL * channel)
    levels = np.array([[0], [2.0 ** (2 - config.input_bits)], [LEVEL], [8]])
    any_symbol = ordinary.copy()
    any_symbol["symbol"] = rng.integers(port["symbol"].high + 1, size=len(ordinary))
    size = config.link.fft_size
    cases = {
        "symbols": [ordinary],
        "levels": [_symbols(config, levels * received, levels * channel)],
        "any symbol": [any_symbol],
        "lengths": [resized(ordinary, length) for length in (1, size - 1, size + 2, size)],
    }
    return join_cases(config, cases)


CPE_PILOT = Entry(
    name="cpe-pilot",
    summary="The common phase of each symbol, from its pilots and a known channel",
    small=CpePilotConfig(link=SMALL_LINK, input_bits=12, channel_bits=10, angle_bits=12),
    model=CpePilotModel,
    rtl=CpePilot,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "known-channel-phase", _feed, _read, score="phase"),
)
