"""The stimuli and unit conversions that the entries of the CFO cores share."""

from collections.abc import Collection

import numpy as np

from ofdmsync.catalog.entry import Readout
from ofdmsync.catalog.shared_words import LEVEL, burst_words, join_cases, require_link, resized
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.cfo.data_symbols import DataSymbolConfig
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, rayleigh_taps, uniform_profile
from ofdmsync_golden.link.waveform import modulate, preamble_samples, random_grid
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays, Scenario
from ofdmsync_golden.scenarios.data_symbols import DataSymbolScenario

BEHIND_ACQUIRE = {"taps": 12}
"""`acquire` starts its bursts 4 samples early, which makes a channel of 8 taps one of 12."""


def at_level(samples: Complex) -> Complex:
    """All trials scaled together, to an rms of `LEVEL`."""
    return samples * LEVEL / np.sqrt(np.mean(np.abs(samples) ** 2))


def cfo_values(out: Readout) -> Real:
    """In spacings; NaN if SHORT or SILENT. OUT_OF_RANGE is scored, as a float method's would be."""
    missing = np.isin(out.status, (Status.SHORT, Status.SILENT))
    return np.where(missing, np.nan, out.field("result", "cfo"))


def read_ok(config: CoreConfig, scenario: Scenario, out: Readout) -> Arrays:
    return {"cfo": out.result("cfo")}


def faded_stimuli(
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
        "levels": [received(level, limit / 3) for level in extreme_levels(config)],
        "range limits": [received(LEVEL, rng.choice((-1, 1)) * cfo) for cfo in limits],
        "lengths": [received(LEVEL, -limit / 2, length) for length in (1, whole - 1, whole + 5)],
    }
    return join_cases(config, cases)


def data_words(config: DataSymbolConfig, samples: Complex) -> Words:
    """Input words from samples [..., time] that begin with the first FFT window."""
    lead = np.zeros((*samples.shape[:-1], config.first_window))
    return burst_words(config, np.concatenate([lead, samples], axis=-1))


def data_burst(
    config: DataSymbolConfig, rng: np.random.Generator, length: int, cfo: float, level: float = 0.2
) -> Words:
    """A burst of `length` samples of random data, at an SNR of 30 dB."""
    link = config.link
    sent = modulate(link, random_grid(link, rng, 1, length // link.symbol_length + 2)[0])
    shifted = shift_carrier(sent[link.prefixes[0] :], cfo, link.fft_size)
    return resized(data_words(config, level * add_noise(rng, shifted, snr_db=30)), length)


def extreme_levels(config: CoreConfig) -> tuple[float, ...]:
    """In full scales: silence, four LSBs, and hard clipping."""
    return 0, 4 * 2.0 ** -config.port("samples")["i"].point, 8


def feed_data(
    config: CfoNullConfig | CfoTrackConfig, scenario: DataSymbolScenario, observed: Arrays
) -> Vectors:
    require_link(scenario.link == config.link, "the core", config.link, scenario.link)
    require(
        config.symbols in (None, scenario.symbols),
        f"the core takes {config.symbols} symbols, and the scenario sends {scenario.symbols}: "
        "give both the same, with --set symbols=N",
    )
    return {"samples": data_words(config, at_level(observed["samples"]))}
