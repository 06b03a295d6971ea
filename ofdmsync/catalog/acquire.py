"""`acquire` in the catalog."""

from collections.abc import Sequence

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnStream, Readout
from ofdmsync.catalog.facts.receivers import acquire_facts
from ofdmsync.catalog.shared_receivers import at_antennas, with_bad_antennas
from ofdmsync.catalog.shared_words import burst_vectors, parameters_of, require_link, require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, split_bursts
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.floating.sync.acquire import acquire_bursts
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.scenarios.acquisition import AcquisitionScenario
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.standards.presets import preset
from ofdmsync_hdl.sync.acquire import Acquire

_POOR_MATCH = 0.375


def _burst(config: AcquireConfig, rng: np.random.Generator, symbols: int, level: float) -> Complex:
    """As [antenna, time]."""
    drawn = random_bursts(config.link, rng, 1, symbols)
    sent = drawn.antenna_samples[0] if config.link.spatial else drawn.samples[0]
    sent = np.atleast_2d(at_antennas(rng, sent, config.receive_antennas))
    if config.first_path_db is not None:
        sent = 0.6 * sent + 0.8j * np.roll(sent, config.link.prefix // 3, axis=-1)
    cfo = rng.uniform(-0.8, 0.8) * config.cfo_range
    return level * add_noise(rng, shift_carrier(sent, cfo, config.link.fft_size), 25)


def _stimuli(config: AcquireConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    size, detector = config.link.fft_size, config.detector
    antennas = np.arange(config.receive_antennas)

    def recordings(*each: Complex) -> Vectors:
        return burst_vectors(
            config, *(add_dc(samples, -26, 0.1 + 0.3 * antennas) for samples in each)
        )

    def noise(count: int) -> Complex:
        return add_noise(rng, np.zeros((len(antennas), count)), 40)

    # The slowest recording ends just as the peak of its final burst is confirmed.
    confirmed = config.nominal_peak + detector.delay + 8
    length = max(confirmed, config.burst_spacing)
    symbols = max(-(-(length - config.link.preamble_length) // size), 1)
    bursts = [_burst(config, rng, symbols, level) for level in (0.2, 0.04, 0.1, 2.0, 0.1)]
    tone = 0.1 * np.exp(1j * (antennas[:, None] + np.arange(2 * detector.window)))
    field_alone = bursts[4][:, : config.nominal_peak]
    cases = {
        "traffic": recordings(
            np.hstack([noise(size), bursts[0], bursts[1]]),
            np.hstack([noise(size), bursts[2][:, :confirmed]]),
        ),
        "decoys and clipping": recordings(
            np.hstack([tone, noise(detector.delay), field_alone, noise(size), tone, bursts[3]]),
            bursts[4][:, : config.link.preamble_length],
            noise(1),
        ),
    }
    if len(antennas) > 1:
        cases["bad antennas"] = recordings(
            *with_bad_antennas(rng, np.hstack([noise(size), bursts[0]]))
        )
    return cases


def _scenario(config: AcquireConfig) -> AcquisitionScenario:
    return AcquisitionScenario(**parameters_of(config, ("link", "max_cfo", "receive_antennas")))


def _feed(config: AcquireConfig, scenario: AcquisitionScenario, observed: Arrays) -> Vectors:
    require_link(scenario.link == config.link, "acquire", config.link, scenario.link)
    require_same(config, scenario, "receive_antennas")
    return burst_vectors(config, observed["samples"])


def _read(config: AcquireConfig, scenario: AcquisitionScenario, out: Readout) -> Arrays:
    port = config.port("result")
    firsts = port.join(words[:1] for words in split_bursts(out.words["result"])[0])
    return {
        key: np.where(firsts["last"], np.nan, port.values(firsts, key)) for key in ("cfo", "sample")
    }


def _warning(config: AcquireConfig, estimates: Sequence[Estimate]) -> str | None:
    """A warning if the match is poor: swapped I and Q still repeat, and can just pass the match."""
    typical = np.median([estimate["match"] for estimate in estimates] or 1)
    if typical >= _POOR_MATCH:
        return None
    return (
        f"the bursts match the known symbol poorly ({typical:.2f}), so timing and offset may "
        "be wrong: try --swap-iq, and check --link"
    )


ACQUIRE = Entry(
    name="acquire",
    facts=acquire_facts,
    summary="Finds bursts in a stream: timing, total offset, DC and level, all taken out",
    small=AcquireConfig(
        link=preset("gnuradio"),
        input_bits=10,
        output_bits=10,
        angle_bits=12,
        max_cfo=2,
        first_path_db=6,
    ),
    model=AcquireModel,
    rtl=Acquire,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "detect-match-moose", _feed, _read),
    capture=OnStream(floating=acquire_bursts, warning=_warning),
)
