"""`cfo-integer`: a carrier offset of many spacings, and every carrier's gain."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.facts.cfo import cfo_integer_facts
from ofdmsync.catalog.joint import feed, scaled_burst, trial_gain
from ofdmsync.catalog.shared_words import burst_words, join_cases
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.cfo.integer import LEAST_ENERGY, CfoIntegerConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.integer import CfoIntegerModel
from ofdmsync_golden.floating.cfo.integer import (
    code_correlation,
    explained_energy,
    half_difference_phase,
    transfer_function,
)
from ofdmsync_golden.floating.cfo.moose import correlation_cfo, lag_correlation
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.floating.phase_noise.weighted_cfo import weighted_cfo
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.oscillators import WienerPhaseNoise
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.integer import IntegerScenario
from ofdmsync_golden.standards.published_links import integer_link
from ofdmsync_hdl.cfo.integer import CfoInteger


def _scenario(config: CfoIntegerConfig) -> IntegerScenario:
    """The published one on the config's link, with offsets up to the end of the core's range."""
    most = min(config.reach, config.half // 2 - 1) - 1
    return IntegerScenario(
        link=config.link, max_integer=most, reach=config.reach, antennas=config.antennas
    )


def _stimuli(config: CfoIntegerConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    trials, length = _scenario(config), config.burst_length * config.antennas

    def received(snr_db: float, gain: float = 1, size: int = length) -> Words:
        samples = trials.draw(rng, snr_db, 1).observed["samples"]
        return burst_words(config, gain * trial_gain(config) * np.resize(samples.mT, size))

    untrained = [np.full(length, 0.3), np.zeros(length), np.eye(length)[0] / 2]
    cases = {
        "offsets": [received(40), received(10)],
        "levels": [received(30, gain) for gain in (2.0 ** (6 - config.input_bits), 15)],
        "no training": [*(burst_words(config, samples) for samples in untrained), received(20)],
        "noise alone": [burst_words(config, complex_noise(rng, (length,)) / 4), received(20)],
        "lengths": [received(30, size=size) for size in (1, length - 1, length + 3)],
    }
    return join_cases(config, cases)


def _method(config: CfoIntegerConfig) -> str:
    if config.fraction == "weighted":
        return "integer-map" if config.map_phase else "integer-weighted"
    return "integer-moose-map" if config.map_phase else "integer-moose"


def _feed(config: CfoIntegerConfig, trials: IntegerScenario, observed: Arrays) -> Vectors:
    require(
        trials.antennas == config.antennas,
        f"cfo-integer has {config.antennas} antenna(s), and the scenario {trials.antennas}: "
        f"add --set receive_antennas={trials.antennas}",
    )
    samples = observed["samples"]
    return feed(config, trials, {"samples": samples.mT.reshape(len(samples), -1)})


def _read(config: CfoIntegerConfig, trials: IntegerScenario, out: Readout) -> Arrays:
    unit = 1 / trial_gain(config) / 2.0 ** out.words["result"]["shift"][:, None, None]
    response, channel = (
        unit * out.rows(out.complex(port), config.antennas * size).reshape(len(unit), -1, size)
        for port, size in (("response", config.length), ("channel", config.half))
    )
    phase = out.radians(config.length) if config.map_phase else None
    return trials.estimates(out.result("cfo"), response[..., ::2], phase) | {
        "transfer": response / np.sqrt(config.length),
        "channel": channel[..., : trials.estimated_taps],
    }


def _floating(config: CfoIntegerConfig, burst: Complex) -> Estimate:
    samples, levels = scaled_burst(config, np.atleast_2d(burst))
    first = samples[:, : config.length]
    second = samples[:, config.second_start : config.burst_length]
    prior = (
        WienerPhaseNoise(step_deg=config.step_deg),
        max(levels["noise"], 2.0**-config.noise_bits),
    )
    if config.fraction == "weighted":
        cfo = weighted_cfo(first, *prior, antennas=True)
    else:
        correlation = lag_correlation(first, config.half, config.half).sum()
        cfo = correlation_cfo(correlation, config.half, config.length)
    code = config.pair.code / np.abs(config.pair.code).max()
    correlations = code_correlation(first, second, code, cfo, antennas=True)[config.candidates]
    correlations /= len(samples)  # like every energy here, a mean over the antennas
    received = max(float(np.mean(energy(first) + energy(second))), LEAST_ENERGY)
    if (
        explained_energy(first, second, cfo, correlations.max()).mean()
        < config.min_share * received
    ):
        return {"status": Status.SILENT}
    all_candidates = np.sqrt(np.sum(correlations**2) / 2**config.rivals_shift)
    if correlations.max() < max(config.least_match * levels["energy"] / 2, all_candidates):
        return {"status": Status.OUT_OF_RANGE}
    cfo, phase = cfo + 2 * config.candidates[correlations.argmax()], None
    if config.map_phase:
        phase = half_difference_phase(first[0], cfo, *prior)
    estimate = transfer_function(first, config.pair.pilots, cfo, phase)
    response = estimate.full * np.sqrt(config.length)
    gains = {"response": response.ravel(), "channel": estimate.impulse.ravel()}
    turns = {} if phase is None else {"phase": phase / (2 * np.pi)}
    return {"cfo": float(cfo)} | levels | gains | turns


CFO_INTEGER = Entry(
    name="cfo-integer",
    facts=cfo_integer_facts,
    summary="An offset of many spacings, and the gain of every carrier, from two symbols",
    small=CfoIntegerConfig(
        link=integer_link(32, prefix=2),
        reach=2,
        input_bits=12,
        word_bits=14,
        phasor_bits=9,
        angle_bits=10,
    ),
    model=CfoIntegerModel,
    rtl=CfoInteger,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, _method, _feed, _read),
    capture=OnBursts(
        length=lambda config: config.burst_length,
        floating=_floating,
        start=lambda config: config.pair.start,
    ),
)
