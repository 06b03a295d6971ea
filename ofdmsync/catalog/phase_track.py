"""`phase-track`: phase noise removed from data symbols."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnArrays, Readout
from ofdmsync.catalog.facts.phase_noise import phase_track_facts
from ofdmsync.catalog.joint import LEVEL
from ofdmsync.catalog.shared_words import burst_words, resized
from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.phase_noise.phase_track import PhaseTrackModel
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.waveform import carrier_gain
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tracking import TrackingScenario
from ofdmsync_golden.standards.published_links import tracking_link
from ofdmsync_hdl.phase_noise.phase_track import PhaseTrack


def _scenario(config: PhaseTrackConfig) -> TrackingScenario:
    """The channel is estimated where the link sends its training twice, and else known."""
    link, known = config.link, config.link.known_symbol
    return TrackingScenario(
        link=link,
        taps=min(10, link.prefix + 1),
        modulation=config.data_modulation,
        step_deg=config.step_deg,
        known_channel=known is None or known.field.length < 2 * link.fft_size,
    )


def _shifts(config: PhaseTrackConfig, observed: Arrays, level: float = LEVEL) -> Ints:
    return _shift(observed["response"][:, config.bins] * level / carrier_gain(config.link))


def _shift(gains: Complex) -> Ints:
    """The left shift that brings the rms of gains [..., carrier] to between 1/4 and 1/2."""
    exponents = np.frexp(np.sqrt(np.mean(np.abs(gains) ** 2, axis=-1)))[1]
    return np.clip(-1 - exponents, 0, 15).astype(np.int64)


def _words(config: PhaseTrackConfig, observed: Arrays, level: float = LEVEL) -> Vectors:
    channel = config.port("channel")
    shifts = _shifts(config, observed, level)[:, None]
    scale, received = level * 2.0**shifts, observed["samples"]
    gains = observed["response"][:, config.bins] * scale / carrier_gain(config.link)
    noise = channel["noise"].code(observed["noise_variance"][:, None] * scale**2)
    later = np.arange(received.shape[1])[:, None] > 0
    return {
        "samples": burst_words(config, received * level, reuse=later),
        "channel": channel.bursts(
            **channel.complex_codes(gains, clip=True), shift=shifts, noise=noise
        ),
    }


def _feed(config: PhaseTrackConfig, scenario: TrackingScenario, observed: Arrays) -> Vectors:
    require(
        (scenario.used_link, scenario.modulation) == (config.link, config.data_modulation),
        f"phase-track is made for {config.data_modulation} on {config.link}, and the scenario "
        f"sends {scenario.modulation} on {scenario.used_link}: use --link and --set modulation",
    )
    return _words(config, observed)


def _read(config: PhaseTrackConfig, _: TrackingScenario, out: Readout) -> Arrays:
    shape, size = out.observed["samples"].shape, config.length
    bins = np.zeros((len(out.ok), shape[-1]), complex)
    bins[:, config.bins] = out.rows(out.complex("carriers"), len(config.bins))
    scale = LEVEL * 2.0 ** _shifts(config, out.observed)[:, None, None] * np.sqrt(size)
    return {"carriers": bins.reshape(shape) / scale, "phase": out.radians(size).reshape(shape)}


def _stimuli(config: PhaseTrackConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def sent(symbols: int = 1, level: float = LEVEL, **changes: dict[str, Any]) -> Vectors:
        """`changes` gives, by port, a burst's new `length` or new codes for its fields."""
        scenario = _scenario(config).updated({"symbols": symbols})
        words = _words(config, scenario.draw(rng, 35, 1).observed, level)
        for name, fields in changes.items():
            words[name] = resized(words[name], fields.pop("length", len(words[name])))
            for field, codes in fields.items():
                words[name][field] = codes
        return words

    def noise(level: float) -> dict[str, Any]:
        return samples.complex_codes(level * complex_noise(rng, (size,)), clip=True)

    size, (samples, channel) = config.link.fft_size, config.inputs
    final = config.link.pilot_period - 1
    cases = {
        "symbols": [sent(2), sent()],
        "levels": [sent(level=level) for level in (2.0 ** (4 - config.input_bits), 2)],
        "no symbol": [sent(samples=noise(LEVEL)), sent(samples={"i": 0, "q": 0}), sent()],
        "noise alone": [sent(samples=noise(level)) for level in (LEVEL / 100, 2 * LEVEL)],
        "wrong channels": [
            sent(samples={"reuse": 1}, channel={"shift": 15}),
            sent(channel={"i": 0, "q": 0, "noise": 0, "symbol": channel["symbol"].high}),
            sent(channel={"i": channel["i"].low, "q": channel["q"].low, "noise": 0}),
            sent(2, channel={"symbol": final, "noise": channel["noise"].high}),
        ],
        "lengths": [
            *(sent(samples={"length": length}) for length in (1, size + 1)),
            *(sent(channel={"length": length}) for length in (1, len(config.bins) + 2)),
        ],
    }
    return {
        name: {port.name: port.join(part[port.name] for part in parts) for port in config.inputs}
        for name, parts in cases.items()
    }


def _checked(config: PhaseTrackConfig, given: Arrays) -> Arrays:
    require("noise" in given, "`noise` is missing: give the variance of a sample's noise")
    require(
        np.shape(given["channel"]) == (len(config.bins),),
        f"`channel` needs a gain for each of the link's {len(config.bins)} carriers, ascending",
    )
    return given


def _floating(config: PhaseTrackConfig, given: Arrays) -> Estimate:
    link, symbol = config.link, int(given.pop("symbol", 0))
    response = np.zeros(link.fft_size, complex)
    response[config.bins] = given.pop("channel") * carrier_gain(link)
    frame = link.pilot_grid(symbol + 1)[-1], link.data_mask(symbol + 1)[-1], config.data_modulation
    samples, noise = given.pop("samples"), given.pop("noise")
    found = track_phase(samples, response, *frame, noise, step_deg=config.step_deg)
    return {"carriers": found.carriers[config.bins], "phase": found.phase / (2 * np.pi)}


def _shifted(config: PhaseTrackConfig, given: Arrays) -> Arrays:
    shift = _shift(given["channel"])
    channel, noise = given["channel"] * 2.0**shift, given["noise"] * 4.0**shift
    return given | {"channel": channel, "noise": noise, "shift": shift}


def _unitary(config: PhaseTrackConfig, found: Estimate, given: Arrays) -> Estimate:
    gain = 2.0 ** given["shift"] * np.sqrt(config.length)
    return found | {"carriers": found["carriers"] / gain}


PHASE_TRACK = Entry(
    name="phase-track",
    facts=phase_track_facts,
    summary="Removes phase noise from data symbols, using its own decisions",
    small=PhaseTrackConfig(
        link=tracking_link(16),
        modulation="16qam",
        input_bits=12,
        word_bits=14,
        solver_bits=14,
        phasor_bits=9,
    ),
    model=PhaseTrackModel,
    rtl=PhaseTrack,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "track-decisions", _feed, _read),
    arrays=OnArrays(
        floating=_floating,
        shape=lambda config: (config.length,),
        completed=_checked,
        to_ports=_shifted,
        from_ports=_unitary,
    ),
)
