"""`cpe-pilot` and `cpe-joint`: common phases, with and without a known channel."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ofdmsync.catalog.channel import (
    banded_design,
    block_parameters,
    block_stimuli,
    feed_blocks,
    observed_block,
    on_blocks,
    on_symbols,
    read_blocks,
)
from ofdmsync.catalog.entry import (
    Comparison,
    Entry,
    Estimate,
    OnArrays,
    OnSymbols,
    Readout,
    SymbolBlock,
)
from ofdmsync.catalog.facts.channel import cpe_joint_facts, cpe_pilot_facts
from ofdmsync.catalog.shared_symbols import require_continual_pilots
from ofdmsync.catalog.shared_words import LEVEL, burst_words, join_cases, resized
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.phase_noise.cpe_joint import MOST_SYMBOLS, CpeJointConfig
from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.phase_noise.cpe_joint import CpeJointModel
from ofdmsync_golden.fixed.phase_noise.cpe_pilot import CpePilotModel
from ofdmsync_golden.floating.phase_noise.cpe_joint import joint_common_phase
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_block import MAX_POINTS
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario
from ofdmsync_hdl.phase_noise.cpe_joint import CpeJoint
from ofdmsync_hdl.phase_noise.cpe_pilot import CpePilot

_PUBLISHED = CommonPhaseScenario()
_SMALL_LINK = scattered_link(
    32, 8, carrier_step=2, symbol_step=2, staggered=True, continuous=(2, 12, 22), sample_rate=2.5e5
)


def _pilot_scenario(config: CpePilotConfig) -> CommonPhaseScenario:
    """The published one; on a link whose symbols are too short for its channel, a shorter one."""
    link = config.link
    symbols = min(_PUBLISHED.symbols, MAX_POINTS // link.fft_size)
    fitted = {"link": link, "symbols": symbols, "scattered": config.scattered, "assumed_taps": None}
    with suppress(InputError):
        return _PUBLISHED.updated(fitted)
    return _PUBLISHED.updated(fitted | {"profile": "exponential", "taps": link.prefix or 1})


def _symbols(config: CpePilotConfig, received: Complex, channel: Complex) -> Words:
    """A burst for each symbol of [..., symbol, FFT bin]."""
    numbers = np.arange(received.shape[-2])[:, None] % len(config.pilots)
    gains = config.port("carriers").complex_codes(channel, "channel_", clip=True)
    return burst_words(config, received, **gains, symbol=numbers)


def _pilot_feed(config: CpePilotConfig, scenario: CommonPhaseScenario, observed: Arrays) -> Vectors:
    require(
        (scenario.link, scenario.scattered, scenario.training)
        == (config.link, config.scattered, False),
        "the scenario's pilots differ from the core's: use --link, and --set for scattered",
    )
    received, channel = (LEVEL * observed[name] for name in ("carriers", "known_channel"))
    return {"carriers": _symbols(config, received, channel)}


def _pilot_read(config: CpePilotConfig, _: CommonPhaseScenario, out: Readout) -> Arrays:
    return {"phase": 2 * np.pi * out.result("phase").reshape(out.observed["carriers"].shape[:2])}


def _pilot_stimuli(config: CpePilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    scenario = _pilot_scenario(config).updated({"symbols": 4, "phase_noise": 1000})
    observed, port = scenario.draw(rng, 20, 1).observed, config.port("carriers")
    received, channel = observed["carriers"][0], observed["known_channel"][0]
    ordinary = _symbols(config, LEVEL * received, LEVEL * channel)
    levels = np.array([[0], [2.0 ** (2 - config.input_bits)], [LEVEL], [8]])
    any_symbol = ordinary.copy()
    any_symbol["symbol"] = rng.integers(port["symbol"].high + 1, size=len(ordinary))
    size, noise = config.link.fft_size, complex_noise(rng, received.shape)
    cases = {
        "symbols": [ordinary],
        "levels": [_symbols(config, levels * received, levels * channel)],
        "noise alone": [_symbols(config, levels * noise, LEVEL * channel)],
        "any symbol": [any_symbol],
        "lengths": [resized(ordinary, length) for length in (1, size - 1, size + 2, size)],
    }
    return join_cases(config, cases)


def _pilot_float(config: CpePilotConfig, given: Arrays) -> Estimate:
    pilots = config.pilots[given.pop("symbol", 0) % len(config.pilots)]
    rows = given.pop("carriers")[None], given.pop("channel")[None], pilots[None]
    return {"phase": pilot_common_phase(*rows)[0] / (2 * np.pi)}


def _pilot_inputs(config: CpePilotConfig, block: SymbolBlock) -> Arrays:
    symbol = np.array(block.place % len(config.pilots))
    return {"carriers": block.received[0], "channel": block.channel[0], "symbol": symbol}


def _places_with_pilots(config: CpePilotConfig) -> set[int]:
    has_pilots = np.resize(config.pilots.any(axis=1), config.link.frame_symbols)
    return set(np.flatnonzero(has_pilots).tolist())


CPE_PILOT = Entry(
    name="cpe-pilot",
    facts=cpe_pilot_facts,
    summary="The common phase of each symbol, from its pilots and a known channel",
    small=CpePilotConfig(
        link=_SMALL_LINK, input_bits=12, channel_bits=10, angle_bits=12, false_alarm=0.005
    ),
    model=CpePilotModel,
    rtl=CpePilot,
    stimuli=_pilot_stimuli,
    comparison=Comparison(
        _pilot_scenario, "known-channel-phase", _pilot_feed, _pilot_read, score="phase"
    ),
    arrays=OnArrays(floating=_pilot_float, shape=lambda config: (config.link.fft_size,)),
    symbols=OnSymbols(
        defaults=lambda link, span, given: {"scattered": not link.continuous_pilots},
        symbols=lambda config: 1,
        places=_places_with_pilots,
        inputs=_pilot_inputs,
    ),
)


def _joint_scenario(config: CpeJointConfig) -> CommonPhaseScenario:
    """The published channel, if the design is equal taps that cover it; else the design's own."""
    design = block_parameters(config) | {"filter_continuous": True}
    if config.profile == "uniform" and config.powers is None:
        with suppress(InputError):
            urban = _PUBLISHED.updated(
                design | {"profile": "typical-urban", "assumed_taps": config.taps}
            )
            if len(urban.channel.profile) <= config.taps:
                return urban
    return _PUBLISHED.updated(design | {"assumed_taps": None})


def _joint_float(config: CpeJointConfig, given: Arrays) -> Estimate:
    block, scenario = observed_block(config, given), _joint_scenario(config)
    statistics = scenario.pilots, scenario.assumed, block["noise_variance"][0]
    phase = joint_common_phase(block["carriers"], *statistics, scenario.steps, scenario.cost)
    channel = scenario.methods()["known-phase-wiener"](block | {"known_phase": phase})["channel"]
    return {"channel": channel[0], "phase": phase[0] / (2 * np.pi)}


def _joint_defaults(link: Link, span: int, given: Mapping[str, Any]) -> dict[str, Any]:
    require_continual_pilots(link, "channel-wiener, or cpe-pilot")
    design = banded_design(link, span, given)
    return design | {"form": "matrix", "symbols": min(design["symbols"], MOST_SYMBOLS)}


CPE_JOINT = Entry[Any](
    name="cpe-joint",
    facts=cpe_joint_facts,
    summary="Common phases without a known channel, and the Wiener filter that allows for them",
    small=CpeJointConfig(
        link=_SMALL_LINK,
        symbols=5,
        taps=4,
        steps=3,
        input_bits=12,
        phasor_bits=10,
        banks_db=(10, 20, 30),
        form="matrix",
        band=4,
    ),
    model=CpeJointModel,
    rtl=CpeJoint,
    stimuli=block_stimuli,
    comparison=Comparison(_joint_scenario, "joint-phase-wiener", feed_blocks, read_blocks),
    arrays=on_blocks(_joint_float),
    symbols=on_symbols(_joint_defaults),
)
