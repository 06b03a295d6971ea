"""`channel-wiener` and `channel-fft`, and how a core on a pilot grid is fed and read."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnArrays, OnSymbols, Readout
from ofdmsync.catalog.facts.channel import channel_facts
from ofdmsync.catalog.shared_symbols import every, whole_periods
from ofdmsync.catalog.shared_words import LEVEL, burst_words, parameters_of
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.channel.picker import NOISE
from ofdmsync_golden.config.channel.separable import (
    ChannelCoreConfig,
    ChannelFftConfig,
    ChannelWienerConfig,
)
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.link.fading import MAX_TAPS, Fading
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_block import MAX_POINTS, MAX_SYMBOLS, PilotBlock
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.pilot_grid import PilotGridScenario
from ofdmsync_hdl.channel.separable import ChannelFft, ChannelWiener

_BAND = 16
_SMALL_BLOCK: dict[str, Any] = {"symbols": 3, "taps": 4, "input_bits": 12, "banks_db": (10, 20, 30)}


def block_parameters(config: ChannelCoreConfig) -> dict[str, Any]:
    return parameters_of(config, (declared.name for declared in fields(PilotBlock)))


def _scenario(config: ChannelCoreConfig) -> PilotGridScenario:
    parameters = block_parameters(config)
    if _is_robust(config):
        parameters |= {"robust_taps": config.taps, "robust_doppler": config.doppler}
    return PilotGridScenario(**parameters)


def _is_robust(config: ChannelCoreConfig) -> bool:
    """Whether the design has flat spectra, as `robust_statistics` gives them."""
    design = config.profile, config.spectrum, config.first_tap, config.powers
    return design == ("uniform", "flat", 0, None)


def _wiener_method(config: ChannelWienerConfig) -> str:
    if config.form == "separable":
        return "mmse-separable"
    return "mmse-2d-robust" if _is_robust(config) else "mmse-2d"


def _blocks(config: ChannelCoreConfig, carriers: Complex, update: ArrayLike = 0) -> Words:
    """A burst for each row of [block, word]."""
    return burst_words(config, LEVEL * carriers, update=update)


def _noises(config: ChannelCoreConfig, variances: ArrayLike) -> Words:
    return config.port("settings").words(noise=NOISE.code(variances), last=1)


def feed_blocks(
    config: ChannelCoreConfig, scenario: PilotGridScenario, observed: Arrays
) -> Vectors:
    require(
        np.array_equal(scenario.pilots, config.pilots),
        "the scenario's pilots differ from the core's: set link, symbols and training with --set",
    )
    carriers = observed["carriers"].reshape(-1, config.pilots.size)
    return {
        "carriers": _blocks(config, carriers, np.arange(config.pilots.size) == 0),
        "settings": _noises(config, observed["noise_variance"]),
    }


def read_blocks(config: ChannelCoreConfig, scenario: PilotGridScenario, out: Readout) -> Arrays:
    channel = out.complex("channel").reshape(-1, *config.pilots.shape) / LEVEL
    channel[~out.ok] = np.nan
    return {"channel": channel}


def block_stimuli(config: ChannelCoreConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    size, port = config.pilots.size, config.port("carriers")
    blocks = _scenario(config).draw(rng, 20, 3).observed["carriers"].reshape(-1, size)
    # A long run of the reference size takes minutes under cocotb.
    few = 2 if config.block_clocks > 20_000 else 3
    anywhere = np.arange(size) == np.array([[size - 1], [0], [rng.integers(size)]])[:few]
    lengths = (size + 3, 1, size - 1)[:few]
    return {
        "blocks": {"carriers": _blocks(config, blocks[:few])},
        "noise levels": {
            "carriers": _blocks(config, blocks[:few], anywhere),
            "settings": _noises(config, [0, 16, 10 ** -rng.uniform(1, 3)][:few]),
        },
        "noise alone": {
            "carriers": _blocks(config, np.array([complex_noise(rng, (size,)), blocks[0]]))
        },
        "lengths": {"carriers": port.join(_blocks(config, np.resize(blocks, n)) for n in lengths)},
    }


def observed_block(config: ChannelCoreConfig, given: Arrays) -> Arrays:
    """One block of `run`, as a scenario's trial."""
    noise = given.pop("noise", 10 ** (-config.snr_db / 10))
    return {"carriers": given.pop("carriers")[None], "noise_variance": np.reshape(noise, 1)}


def on_blocks(floating: Callable[[Any, Arrays], Estimate]) -> OnArrays[Any]:
    def as_block(config: ChannelCoreConfig, found: Estimate, given: Arrays) -> Estimate:
        return found | {"channel": found["channel"].reshape(config.pilots.shape)}

    return OnArrays(
        floating=floating, shape=lambda config: config.pilots.shape, from_ports=as_block
    )


def _floating(method: Callable[[Any], str], config: ChannelCoreConfig, given: Arrays) -> Estimate:
    estimate = _scenario(config).methods()[method(config)]
    return {"channel": estimate(observed_block(config, given))["channel"][0]}


def _centred_design(link: Link, span: int, given: Mapping[str, Any]) -> dict[str, Any]:
    """Equal taps about delay 0, where the front end puts the channel's middle."""
    taps = min(span | 1, MAX_TAPS)
    named = {name: given[name] for name in Fading().chosen().keys() & given.keys()}
    fading = Fading(profile="uniform", taps=taps).updated(named)
    first_tap = -(len(fading.statistics_on(link, 1).profile) // 2)
    most = min(MAX_SYMBOLS, MAX_POINTS // link.fft_size)
    symbols = min(whole_periods(link.pilot_period), most)
    return {"profile": "uniform", "taps": taps, "first_tap": first_tap, "symbols": symbols}


def banded_design(link: Link, span: int, given: Mapping[str, Any]) -> dict[str, Any]:
    """A whole matrix would not fit on a wide link."""
    has_form = "rank" in given or given.get("form") in ("2d", "fft")
    return _centred_design(link, span, given) | ({} if has_form else {"band": _BAND})


def _off_centre(config: ChannelCoreConfig) -> Iterator[str]:
    first, final = config.channel.delays[[0, -1]]
    if not first < 0 < final:
        yield (
            f"the filter is made for delays of {first} to {final}, and the front end puts the "
            f"channel about 0: set first_tap={(first - final) // 2}"
        )


def on_symbols(defaults: Callable[[Link, int, Mapping[str, Any]], Any]) -> OnSymbols[Any]:
    return OnSymbols(
        defaults=defaults,
        symbols=lambda config: config.symbols,
        places=lambda config: every(config.link.pilot_period, config.link),
        inputs=lambda config, block: {"carriers": block.received},
        warnings=_off_centre,
    )


CHANNEL_WIENER = Entry[Any](
    name="channel-wiener",
    facts=channel_facts,
    summary="Separable or 2-D MMSE channel estimation from a pilot grid or a training symbol",
    small=ChannelWienerConfig(
        link=scattered_link(32, 8, symbol_step=2, continuous=[5], edge=13), **_SMALL_BLOCK
    ),
    model=ChannelModel,
    rtl=ChannelWiener,
    stimuli=block_stimuli,
    comparison=Comparison(_scenario, _wiener_method, feed_blocks, read_blocks),
    arrays=on_blocks(partial(_floating, _wiener_method)),
    symbols=on_symbols(banded_design),
)


CHANNEL_FFT = Entry[Any](
    name="channel-fft",
    facts=channel_facts,
    summary="FFT-based MMSE channel estimation from a pilot comb over the whole band",
    small=ChannelFftConfig(link=scattered_link(32, 8, symbol_step=2), first_tap=-1, **_SMALL_BLOCK),
    model=ChannelModel,
    rtl=ChannelFft,
    stimuli=block_stimuli,
    comparison=Comparison(_scenario, "mmse-fft", feed_blocks, read_blocks),
    arrays=on_blocks(partial(_floating, lambda config: "mmse-fft")),
    symbols=on_symbols(_centred_design),
)
