"""`cfo-null` and `cfo-track`: the offset from data symbols, by virtual carriers or pilots."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ofdmsync.catalog import shared_cfo as shared
from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, OnSymbols, SymbolBlock
from ofdmsync.catalog.facts.cfo import cfo_null_facts, cfo_track_facts
from ofdmsync.catalog.shared_symbols import every, require_continual_pilots, whole_periods
from ofdmsync.catalog.shared_words import (
    burst_words,
    join_cases,
    require_link,
    require_same,
    resized,
)
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.data_symbols import DataSymbolConfig
from ofdmsync_golden.config.cfo.null import MAX_SAMPLES, CfoNullConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.null.core import cfo_null_model
from ofdmsync_golden.fixed.cfo.track import CfoTrackModel
from ofdmsync_golden.floating.cfo.null import (
    null_adaptive_cfo,
    null_adaptive_shares,
    null_search_cfo,
    null_share,
)
from ofdmsync_golden.floating.cfo.track import guard_band_share, track_carrier
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.link.windows import windows_span
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.data_symbols import (
    DataSymbolScenario,
    NullCarrierScenario,
    PilotTrackingScenario,
)
from ofdmsync_golden.standards.presets import preset_name
from ofdmsync_golden.standards.published_links import guard_band_link
from ofdmsync_hdl.cfo.null.core import CfoNull
from ofdmsync_hdl.cfo.track.core import CfoTrack

_ADAPTIVE_SYMBOLS, _ADAPTIVE_ERROR = 60, 0.2
"""The reference run of the adaptive form: its symbols, and the error of its guess in spacings."""


def data_words(config: DataSymbolConfig, samples: Complex) -> Words:
    """Input words from samples [..., time] that begin with the first FFT window."""
    lead = np.zeros((*samples.shape[:-1], config.first_window))
    return burst_words(config, np.concatenate([lead, samples], axis=-1))


def _data_burst(
    config: DataSymbolConfig,
    rng: np.random.Generator,
    length: int,
    cfo: float,
    level: float = 0.2,
    snr_db: float = 30,
) -> Words:
    """A burst of `length` samples of random data."""
    link = config.link
    sent = modulate(link, random_grid(link, rng, 1, length // link.symbol_length + 2)[0])
    shifted = shift_carrier(sent[link.prefixes[0] :], cfo, link.fft_size)
    return resized(data_words(config, level * add_noise(rng, shifted, snr_db)), length)


def _noise(config: DataSymbolConfig, rng: np.random.Generator, length: int) -> Words:
    return burst_words(config, 0.2 * complex_noise(rng, (length,)))


def _feed_data(
    config: CfoNullConfig | CfoTrackConfig, scenario: DataSymbolScenario, observed: Arrays
) -> Vectors:
    require_link(scenario.link == config.link, "the core", config.link, scenario.link)
    require(
        config.symbols in (None, scenario.symbols),
        f"the core takes {config.symbols} symbols, and the scenario sends {scenario.symbols}: "
        "give both the same, with --set symbols=N",
    )
    return {"samples": data_words(config, shared.at_level(observed["samples"]))}


def _feed_null(config: CfoNullConfig, scenario: NullCarrierScenario, observed: Arrays) -> Vectors:
    if config.form == "adaptive":
        require_same(config, scenario, "guess", "gain")
        config = config.updated({"symbols": max(config.symbols, scenario.symbols)})
    return _feed_data(config, scenario, observed)


def _adaptive_stimuli(config: CfoNullConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    least, several = config.length, config.burst_length(config.symbols + 3)
    cfo, lengths = config.guess + _ADAPTIVE_ERROR, (1, least - 1, least + 1, several - 1)
    burst = partial(_data_burst, config, rng)
    late = burst(several, cfo)
    late["i"][:least] = late["q"][:least] = 0
    cases = {
        "offsets": [burst(several, cfo), burst(least + 1, config.guess - 0.4)],
        "levels": [late, *(burst(least, cfo, level) for level in shared.extreme_levels(config))],
        "noise alone": [_noise(config, rng, length) for length in (least, several)],
        "weak": [burst(several, cfo, 0.1, snr_db) for snr_db in (-5, 0)],
        "lengths": [burst(length, cfo) for length in lengths],
    }
    return join_cases(config, cases)


def _null_stimuli(config: CfoNullConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    if config.form == "adaptive":
        return _adaptive_stimuli(config, rng)
    length, limit = config.length, config.max_cfo
    burst = partial(_data_burst, config, rng)
    cases = {
        "offsets": [burst(length, cfo) for cfo in rng.uniform(-limit, limit, 2)],
        "levels": [burst(length, limit / 3, level) for level in shared.extreme_levels(config)],
        "noise alone": [_noise(config, rng, length)],
        "weak": [burst(length, limit / 3, 0.1, snr_db) for snr_db in (-2, 3)],
        "past the range": [burst(length, cfo) for cfo in (-limit - 0.1, limit + 2)],
        "lengths": [burst(n, -limit / 2) for n in (1, length - 1, length + 1)],
    }
    return join_cases(config, cases)


def _null_scenario(config: CfoNullConfig) -> NullCarrierScenario:
    """The published one, but with offsets that lie off the grid, and within the range."""
    cfo = min(1, config.max_cfo / 2)
    scenario = NullCarrierScenario(
        link=config.link,
        symbols=config.symbols,
        nulls=config.nulls,
        max_cfo=config.max_cfo,
        cfo=cfo,
        cfo_spread=cfo / 2,
        guess=0.8 * cfo,
        taps=min(NullCarrierScenario.taps, config.link.prefix + 1),
    )
    if config.form == "search":
        return scenario
    symbols = config.symbols if config.symbols > 1 else _ADAPTIVE_SYMBOLS
    offset = {"cfo": config.guess + _ADAPTIVE_ERROR, "cfo_spread": 0, "guess": config.guess}
    return scenario.updated({"symbols": symbols, "gain": config.gain, **offset})


def _adaptive_floating(config: CfoNullConfig, burst: Complex) -> Estimate:
    samples, link, nulls = burst[config.first_window :], config.link, config.nulls
    track = null_adaptive_cfo(samples, link, config.guess, config.gain, nulls)
    shares = null_adaptive_shares(samples, link, np.r_[config.guess, track[:-1]], nulls)
    sums = enumerate(np.cumsum(shares[~np.isnan(shares)]), start=1)
    thresholds = config.mean_share_thresholds
    if thresholds and not any(total < n * thresholds.get(n, 0) for n, total in sums):
        return {"cfo": None, "status": Status.SILENT}
    if abs(track[-1]) > config.max_cfo:
        return {"cfo": None, "status": Status.OUT_OF_RANGE}
    return {"cfo": float(track[-1]), "track": track}


def _null_floating(config: CfoNullConfig, burst: Complex) -> Estimate:
    if config.form == "adaptive":
        return _adaptive_floating(config, burst)
    samples = burst[config.first_window : config.length]
    cfo = float(null_search_cfo(samples, config.link, config.reach + 0.5, nulls=config.nulls))
    share = null_share(samples, config.link, cfo, config.nulls)
    if config.tests_noise and not share < config.share_threshold:
        return {"cfo": None, "status": Status.SILENT}
    if abs(cfo) > config.max_cfo:
        return {"cfo": None, "status": Status.OUT_OF_RANGE}
    return {"cfo": cfo, "status": Status.LONG if len(burst) > config.length else Status.OK}


def _block_samples(config: DataSymbolConfig, block: SymbolBlock) -> Arrays:
    return {"samples": np.pad(block.samples, (config.first_window, 0))}


def _null_defaults(link: Link, span: int, given: Mapping[str, Any]) -> dict[str, Any]:
    if preset_name(link.name) == "lte":
        # A cell may be wider than the link, so only DC is sure to be empty.
        slot = len(link.prefixes)
        symbols = min(link.frame_symbols, MAX_SAMPLES // windows_span(link, slot + 1) * slot)
        return {"nulls": (0,), "symbols": symbols, "max_cfo": 0.4}
    return {"symbols": whole_periods(len(link.prefixes), 4), "max_cfo": 0.4}


CFO_NULL = Entry[Any](
    name="cfo-null",
    facts=cfo_null_facts,
    summary="Carrier offset, blindly, from the carriers that a link leaves empty",
    small=CfoNullConfig(
        link=guard_band_link(16, 10), input_bits=12, symbols=2, max_cfo=2, rounds=2
    ),
    model=cfo_null_model,
    rtl=CfoNull,
    stimuli=_null_stimuli,
    comparison=Comparison(_null_scenario, lambda c: f"null-{c.form}", _feed_null, shared.read_ok),
    capture=OnBursts(
        length=lambda config: config.length,
        floating=_null_floating,
        behind={"symbols": 2, "max_cfo": 0.4},
    ),
    symbols=OnSymbols(
        defaults=_null_defaults,
        symbols=lambda config: config.symbols,
        places=lambda config: every(len(config.link.prefixes), config.link),
        inputs=_block_samples,
    ),
)


def _track_stimuli(config: CfoTrackConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    limit, least = config.cfo_range, config.burst_length(config.least_symbols)
    closed = config.burst_length(config.loop_delay + 4)
    lengths = (1, config.burst_length(1), least - 1, least + 1, least + config.size)
    burst = partial(_data_burst, config, rng)
    cases = {
        # A sample past a window makes the longest wait for the result.
        "offsets": [burst(closed, limit / 3), burst(least + 1, -0.1)],
        "levels": [burst(least, limit / 3, level) for level in shared.extreme_levels(config)],
        "noise alone": [_noise(config, rng, length) for length in (least, closed + 1)],
        # The fourth symbol ends a test only if it is whole.
        "weak": [burst(config.burst_length(4) - cut, 0.1, 0.1, 0) for cut in (0, 1, 0, 1)],
        "range limits": [burst(closed, cfo) for cfo in (-limit, 1.2 * limit)],
        "lengths": [burst(length, -limit / 2) for length in lengths],
    }
    return join_cases(config, cases)


def _track_scenario(config: CfoTrackConfig) -> PilotTrackingScenario:
    return PilotTrackingScenario(
        link=config.link,
        symbols=config.least_symbols,
        loop_delay=config.loop_delay,
        smoothing=config.smoothing,
        taps=min(PilotTrackingScenario.taps, config.link.prefix + 1),
    )


def _track_method(config: CfoTrackConfig) -> str:
    """On two symbols, each of them is the published `pilots-weighted`."""
    return "pilots-closed-loop" if config.closed_loop else "pilots-open-loop"


def _track_floating(config: CfoTrackConfig, burst: Complex) -> Estimate:
    end = config.burst_length(config.symbols) if config.symbols else len(burst)
    delay = config.loop_delay if config.closed_loop else None
    lead, samples = np.split(burst[:end], [config.first_window])
    cfo, corrected = track_carrier(samples, config.link, delay, config.smoothing)
    shares = enumerate(guard_band_share(corrected, config.link), start=1)
    thresholds = config.share_thresholds
    if thresholds and not any(share < thresholds.get(count, 0) for count, share in shares):
        return {"cfo": None, "status": Status.SILENT}
    status = Status.LONG if len(burst) > end else Status.OK
    estimate: Estimate = {"cfo": float(cfo[-1]), "status": status}
    if config.closed_loop:
        estimate["corrected"] = np.concatenate([lead, corrected])
    return estimate | {"track": cfo}


def _track_defaults(link: Link, span: int, given: Mapping[str, Any]) -> dict[str, Any]:
    require_continual_pilots(link, "cfo-null, or the `cfo` of stream-rx itself")
    return {"symbols": whole_periods(link.frame_symbols)}


_SMALL_LINK = Link.from_dict(
    {
        "fft_size": 32,
        "prefix": [9, 8, 8],
        "carriers": "-13..-1, 1..13",
        "sample_rate": 1e6,
        "pilots": [
            {"carriers": [-10, 3], "values": "+-", "sequence": "++-+-"},
            {"carriers": [-3, 10], "values": 1, "sequence": [[1, 0], [0, 1], [0, -1]]},
        ],
    }
)


CFO_TRACK = Entry[Any](
    name="cfo-track",
    facts=cfo_track_facts,
    summary="Carrier offset from the pilots of successive symbols, in a loop that removes it",
    small=CfoTrackConfig(link=_SMALL_LINK, input_bits=12, angle_bits=12),
    model=CfoTrackModel,
    rtl=CfoTrack,
    stimuli=_track_stimuli,
    comparison=Comparison(_track_scenario, _track_method, _feed_data, shared.read_ok),
    capture=OnBursts(
        length=lambda config: config.burst_length(config.least_symbols),
        may_be_longer=True,
        floating=_track_floating,
    ),
    symbols=OnSymbols(
        defaults=_track_defaults,
        symbols=lambda config: config.symbols or whole_periods(config.link.frame_symbols),
        places=lambda config: (0,),
        inputs=_block_samples,
        memory=lambda config: 2 << config.smoothing,
    ),
)
