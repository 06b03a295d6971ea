"""`cfo-null` and `cfo-track`: the carrier offset from a burst's data symbols."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.data_symbols import DataSymbolConfig
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.null import CfoNullModel
from ofdmsync_golden.fixed.cfo.track import CfoTrackModel
from ofdmsync_golden.floating.cfo.null import null_search_cfo
from ofdmsync_golden.floating.cfo.track import track_carrier
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.data_symbols import (
    DataSymbolScenario,
    NullCarrierScenario,
    PilotTrackingScenario,
)
from ofdmsync_golden.standards.published_links import guard_band_link
from ofdmsync_hdl.cfo.null import CfoNull
from ofdmsync_hdl.cfo.track import CfoTrack

_LEVEL = 1 / 8
"""Mean rms of the trials, in full scales: the strongest fades do not clip."""


def bursts_of(config: DataSymbolConfig, samples: Complex) -> Words:
    """Input words from samples [..., time] that begin with the first FFT window."""
    port, lead = config.port("samples"), np.zeros((*samples.shape[:-1], config.first_window))
    return port.bursts(**port.complex_codes(np.concatenate([lead, samples], axis=-1)))


def _burst(
    config: DataSymbolConfig, rng: np.random.Generator, length: int, cfo: float, level: float = 0.2
) -> Words:
    """A burst of `length` samples of random data."""
    link = config.link
    sent = modulate(link, random_grid(link, rng, 1, length // link.symbol_length + 2)[0])
    shifted = shift_carrier(sent[link.prefixes[0] :], cfo, link.fft_size)
    words = bursts_of(config, level * add_noise(rng, shifted, snr_db=30))[:length]
    words["last"][-1] = 1
    return words


def _named(config: DataSymbolConfig, bursts: dict[str, list[Words]]) -> dict[str, Vectors]:
    return {name: {"samples": config.port("samples").join(parts)} for name, parts in bursts.items()}


def _levels(config: DataSymbolConfig) -> tuple[float, ...]:
    """Silence, a few codes, and hard clipping."""
    return 0, 2.0 ** (3 - config.input_bits), 8


def _feed(
    config: CfoNullConfig | CfoTrackConfig, scenario: DataSymbolScenario, observed: Arrays
) -> Vectors:
    require(
        scenario.link == config.link,
        f"the core is made for {config.link}, and the scenario sends {scenario.link}: "
        "give both the same link, with --link",
    )
    require(
        config.symbols in (None, scenario.symbols),
        f"the core takes {config.symbols} symbols, and the scenario sends {scenario.symbols}: "
        "give both the same, with --set symbols=N",
    )
    samples = observed["samples"]
    return {"samples": bursts_of(config, samples * _LEVEL / np.sqrt(np.mean(np.abs(samples) ** 2)))}


def _read(
    config: DataSymbolConfig, scenario: DataSymbolScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    result = outputs["result"]
    cfo = config.port("result").values(result, "cfo")
    return {"cfo": np.where(result["status"] == Status.OK, cfo, np.nan)}


def _null_stimuli(config: CfoNullConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    length, limit = config.length, config.max_cfo
    bursts = {
        "offsets": [_burst(config, rng, length, cfo) for cfo in rng.uniform(-limit, limit, 2)],
        "levels": [_burst(config, rng, length, limit / 3, level) for level in _levels(config)],
        "past the range": [_burst(config, rng, length, cfo) for cfo in (-limit - 0.1, limit + 2)],
        "lengths": [_burst(config, rng, n, -limit / 2) for n in (1, length - 1, length + 1)],
    }
    return _named(config, bursts)


def _null_scenario(config: CfoNullConfig) -> NullCarrierScenario:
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


def _null_floating(config: CfoNullConfig, burst: Complex) -> Estimate:
    samples = burst[config.first_window : config.length]
    cfo = float(null_search_cfo(samples, config.link, config.reach + 0.5, nulls=config.nulls))
    if abs(cfo) > config.max_cfo:
        return {"cfo": None, "status": Status.OUT_OF_RANGE}
    return {"cfo": cfo, "status": Status.LONG if len(burst) > config.length else Status.OK}


def _track_stimuli(config: CfoTrackConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    limit, least = config.cfo_range, config.burst_length(config.least_symbols)
    closed = config.burst_length(config.loop_delay + 4)
    lengths = (1, config.burst_length(1), least - 1, least + 1, least + config.size)
    bursts = {
        # A sample past a window makes the longest wait for the result.
        "offsets": [_burst(config, rng, closed, limit / 3), _burst(config, rng, least + 1, -0.1)],
        "levels": [_burst(config, rng, least, limit / 3, level) for level in _levels(config)],
        "range limits": [_burst(config, rng, closed, cfo) for cfo in (-limit, 1.2 * limit)],
        "lengths": [_burst(config, rng, length, -limit / 2) for length in lengths],
    }
    return _named(config, bursts)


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
    status = Status.LONG if len(burst) > end else Status.OK
    estimate: Estimate = {"cfo": float(cfo[-1]), "status": status}
    if config.closed_loop:
        estimate["corrected"] = np.concatenate([lead, corrected])
    return estimate | {"track": cfo}


_SMALL_PILOTED = Link.from_dict(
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

ENTRIES = (
    Entry(
        name="cfo-null",
        kind="estimator",
        summary="Carrier offset, blindly, from the carriers that a link leaves empty",
        reference=CfoNullConfig(),
        small=CfoNullConfig(
            link=guard_band_link(16, 10), input_bits=12, symbols=2, max_cfo=2, rounds=2
        ),
        model=CfoNullModel,
        rtl=CfoNull,
        stimuli=_null_stimuli,
        comparison=Comparison(
            scenario=_null_scenario, method="null-search", feed=_feed, read=_read
        ),
        capture=OnBursts(
            length=lambda config: config.length,
            floating=_null_floating,
            behind={"symbols": 2, "max_cfo": 0.4},
        ),
    ),
    Entry(
        name="cfo-track",
        kind="estimator",
        summary="Carrier offset from the pilots of successive symbols, in a loop that removes it",
        reference=CfoTrackConfig(),
        small=CfoTrackConfig(link=_SMALL_PILOTED, input_bits=12, angle_bits=12),
        model=CfoTrackModel,
        rtl=CfoTrack,
        stimuli=_track_stimuli,
        comparison=Comparison(
            scenario=_track_scenario, method=_track_method, feed=_feed, read=_read
        ),
        capture=OnBursts(
            length=lambda config: config.burst_length(config.least_symbols),
            floating=_track_floating,
        ),
    ),
)

SCENARIOS = (NullCarrierScenario(), PilotTrackingScenario())
