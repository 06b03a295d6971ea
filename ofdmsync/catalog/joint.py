"""`joint-cg` and `joint-fast`: offset, phase noise and channel from one training block."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.facts.phase_noise import joint_cg_facts, joint_fast_facts
from ofdmsync.catalog.shared_words import (
    burst_vectors,
    burst_words,
    join_cases,
    parameters_of,
    require_link,
)
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.phase_noise.joint_cg import JointCgModel
from ofdmsync_golden.fixed.phase_noise.joint_fast import JointFastModel
from ofdmsync_golden.floating.cfo.moose import moose_cfo
from ofdmsync_golden.floating.phase_noise.joint import (
    JointEstimate,
    joint_direct,
    least_squares_channel,
    noise_from_residual,
    search_cfo,
)
from ofdmsync_golden.floating.phase_noise.joint_cg import Preconditioner, joint_cg
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, noise_from_powers
from ofdmsync_golden.floating.phase_noise.weighted_cfo import weighted_cfo
from ofdmsync_golden.link.impairments import add_noise, complex_noise
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.joint import JointScenario
from ofdmsync_golden.scenarios.phase_noise import TrainingScenario
from ofdmsync_golden.standards.published_links import joint_link
from ofdmsync_hdl.phase_noise.joint_cg import JointCg
from ofdmsync_hdl.phase_noise.joint_fast import JointFast

LEVEL = 1 / 5
"""Mean rms of the trials, in full scales. The strongest fades just clip."""
_SMALL: dict[str, Any] = {
    "link": joint_link(16, prefix=3),
    "input_bits": 12,
    "word_bits": 14,
    "solver_bits": 15,
    "phasor_bits": 9,
    "angle_bits": 10,
}
_CLEAN_BURSTS = 200

FloatSolve = Callable[[Any, Complex, TrainingBlock, Real, Real], JointEstimate]
"""From (config, samples, training, offset in cycles per block, noise variance) to the estimate."""


def scenario(config: JointConfig) -> JointScenario:
    """The published one on the config's link: 10 taps in every 64 carriers, if they fit."""
    taps = min(config.channel_taps, max(10 * config.link.fft_size // 64, 1))
    return JointScenario(
        link=config.link,
        taps=taps,
        decay=0.4 * taps,
        assumed_taps=config.channel_taps,
        step_deg=config.assumed_step_deg,
    )


def stimuli(config: JointConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port, settings, length = config.port("samples"), config.port("settings"), config.length
    trials = scenario(config)

    def received(snr_db: float, level: float = LEVEL, size: int = length, update: Any = 0) -> Words:
        samples = trials.draw(rng, snr_db, 1).observed["samples"]
        return burst_words(config, level * np.resize(samples, size), update=update)

    first, lsb = np.arange(length) == 0, 2.0 ** -port["i"].point
    untrained = [complex_noise(rng, (length,)) / 4, np.zeros(length), first / 2]
    levels = np.array([[3 * lsb], [1]])
    cases = {
        "channels": [received(40), received(10)],
        "levels": [received(30, level) for level in (6 * lsb, 3)],
        "no training": [*(burst_words(config, samples) for samples in untrained), received(20)],
        "noise alone": [burst_words(config, levels * complex_noise(rng, (2, length)))],
        "lengths": [received(30, size=size) for size in (1, length - 1, length + 3)],
        "settings": [received(30, update=update) for update in (first, 0, first[::-1], first)],
    }
    vectors = join_cases(config, cases)
    offsets = [int(settings["cfo"].code(0.1)), 0, settings["cfo"].low, 0]
    vectors["settings"]["settings"] = settings.words(
        cfo=offsets, given=[1, 1, 1, 0], bypass=[1, 1, 0, 0], last=[1, 0, 1, 1]
    )
    return {name: {"settings": settings.empty()} | words for name, words in vectors.items()}


def trial_gain(config: MooseFrontEndConfig) -> float:
    """The gain from a scenario's samples to full scales."""
    return LEVEL / float(np.sqrt(np.mean(np.abs(config.block.waveform) ** 2)))


def feed(config: MooseFrontEndConfig, trials: TrainingScenario, observed: Arrays) -> Vectors:
    require_link(trials.link == config.link, "the core", config.link, trials.link or "others")
    return burst_vectors(config, observed["samples"] * trial_gain(config))


def _read(config: JointConfig, trials: JointScenario, out: Readout) -> Arrays:
    gains = out.rows(out.complex("channel"), len(config.view))
    gains /= trial_gain(config) * 2.0 ** out.words["result"]["shift"][:, None]
    cfo, radians = out.result("cfo"), out.radians(config.length)
    if not config.gives_carriers:
        return trials.estimates(cfo, radians, gains)
    estimates = trials.estimates(cfo, radians, gains[:, :1])
    spectrum = np.full((len(cfo), config.length), np.nan, complex)
    spectrum[:, np.multiply(config.link.carriers, config.length // config.link.fft_size)] = gains
    return {"cfo": cfo, "phase": estimates["phase"], "response": spectrum[:, trials.carriers]}


def _method(config: JointConfig) -> str:
    """The published direct solve is told the noise level and the oscillator."""
    return "moose-least-squares" if config.bypass else "joint-direct"


def _on_recordings(
    floating: Callable[[Any, Complex], Estimate], model: Callable[[Any], Model[Any]]
) -> OnBursts[Any]:
    return OnBursts(
        length=lambda config: config.length,
        start=lambda config: config.block.start,
        floating=floating,
        summary=partial(_summary, model),
    )


def scaled_burst(config: MooseFrontEndConfig, burst: Complex) -> tuple[Complex, Estimate]:
    """The float form of the front end's scaling, and the fields of `result` that give levels."""
    peak = max(np.abs(burst.real).max(), np.abs(burst.imag).max())
    shift = max(-int(np.frexp(peak)[1]), 0)
    samples = burst * 2.0**shift
    powers = np.mean(np.abs(np.atleast_2d(samples)[:, : config.length]) ** 2, axis=0)
    return samples, {
        "shift": shift,
        "noise": float(noise_from_powers(np.sqrt(powers))),
        "energy": float(powers.sum()),
        "clipped": int(peak >= 1 - 2.0 ** (1 - config.input_bits)),
    }


def _floating(solve: FloatSolve, config: JointConfig, burst: Complex) -> Estimate:
    (samples, levels), block = scaled_burst(config, burst), config.block
    training = TrainingBlock(block.waveform, config.channel_taps)
    equal = samples * np.repeat([1, block.sign], config.half)
    cfo, noise = moose_cfo(equal, config.half, config.length), levels["noise"]
    if config.bypass:
        estimate = least_squares_channel(samples, training, cfo)
    else:
        estimate = solve(config, samples, training, cfo, noise)
    return _reported(config, training, estimate, levels)


def _reported(
    config: JointConfig, training: TrainingBlock, estimate: JointEstimate, levels: Estimate
) -> Estimate:
    explained = np.sum(np.abs(training.receive(estimate.channel)) ** 2)
    if explained < config.least_fit * levels["energy"]:
        return {"status": Status.SILENT}
    return {
        "cfo": float(estimate.cfo) * config.link.fft_size / config.length,
        **levels,
        "channel": config.view @ estimate.channel,
        "phase": estimate.phase / (2 * np.pi),
    }


def without_phase_noise(
    model: Callable[[Any], Model[Any]], config: JointConfig, estimates: Sequence[Estimate]
) -> tuple[float, Real]:
    """The estimates' median SNR in dB, and the phases that the core finds on clean bursts at it.

    Those bursts are generated from the estimates' own channels, with white noise and nothing else.
    """
    least = 2.0**-config.noise_bits
    ratios = [e["energy"] / config.length / max(e["noise"], least) for e in _usable(estimates)]
    snr_db = float(10 * np.log10(np.median(ratios)))
    channels = np.array([e["channel"] for e in islice(_usable(estimates), _CLEAN_BURSTS)])
    taps = np.linalg.lstsq(config.view, channels.T, rcond=1e-6)[0].T
    sent = TrainingBlock(config.block.waveform, config.channel_taps).receive(taps)
    sent /= np.sqrt(np.mean(np.abs(sent) ** 2, axis=-1, keepdims=True))
    sent = np.resize(sent, (_CLEAN_BURSTS, config.length))
    noisy = LEVEL * add_noise(np.random.default_rng(0), sent, snr_db)
    phases = model(config).push(burst_vectors(config, noisy))["phase"]
    return snr_db, config.port("phase").values(phases, "phase").reshape(-1, config.length)


def median_rms_deg(phases: Iterable[Real]) -> float | None:
    """The median rms, in degrees, of phase trajectories in turns, each about its own mean."""
    spreads = [np.std(turns) for turns in phases]
    return 360 * float(np.median(spreads)) if spreads else None


def _summary(
    model: Callable[[Any], Model[Any]], config: JointConfig, estimates: Sequence[Estimate]
) -> Estimate:
    rms_deg = median_rms_deg(estimate["phase"] for estimate in _usable(estimates))
    if rms_deg is None:
        return {}
    snr_db, clean = without_phase_noise(model, config, estimates)
    floor = median_rms_deg(clean)
    return {"snr_db": snr_db, "phase_noise_deg": rms_deg, "phase_noise_floor_deg": floor}


def _usable(estimates: Iterable[Estimate]) -> Iterable[Estimate]:
    return (estimate for estimate in estimates if "phase" in estimate)


def _cg_scenario(config: JointCgConfig) -> JointScenario:
    if config.search:
        return scenario(config).updated({"max_cfo": 0.8 * config.max_cfo})
    if config.prior == "wiener":
        return scenario(config)
    oscillator = {"phase_noise": "gaussian"} | parameters_of(config, ("rms_deg", "corner_hz"))
    return scenario(config).updated(oscillator)


def _cg_method(config: JointCgConfig) -> str:
    if config.search:
        return "joint-search"
    if config.prior == "gaussian" and not config.bypass:
        return "joint-circulant-cg"
    return _method(config)


def _cg_solve(
    config: JointCgConfig, samples: Complex, training: TrainingBlock, cfo: Real, noise: Real
) -> JointEstimate:
    prior = config.oscillator, np.maximum(noise, 2.0**-config.noise_bits)
    if config.weighted_cfo:
        cfo = weighted_cfo(samples * np.repeat([1, config.block.sign], config.half), *prior)
    # The float form has no random walk to stand in for a matrix.
    is_matrix = isinstance(config.oscillator, np.ndarray)
    preconditioner: Preconditioner = "circulant" if is_matrix else "tridiagonal"
    return joint_cg(
        samples,
        training,
        cfo,
        *prior,
        iterations=config.iterations,
        circulant=config.prior == "gaussian",
        preconditioner=preconditioner if config.preconditioned else "none",
        passes=config.linearisations,
    )


def _cg_floating(config: JointCgConfig, burst: Complex) -> Estimate:
    if config.search is None:
        return _floating(_cg_solve, config, burst)
    (samples, levels), edge = scaled_burst(config, burst), config.search.edge
    training = TrainingBlock(config.block.waveform, config.channel_taps)
    # At first all the energy is taken as noise, which holds the phase still.
    noise, least = levels["energy"] / config.length, 2.0**-config.noise_bits
    for _ in range(1 if config.bypass else 1 + config.search_rounds):
        prior = config.oscillator, max(noise, least)
        cfo = search_cfo(samples, training, *prior, edge)
        if config.bypass:
            estimate = least_squares_channel(samples, training, cfo)
        else:
            estimate = joint_direct(samples, training, cfo, *prior)
        noise = float(noise_from_residual(samples, training, estimate))
    found = _reported(config, training, estimate, levels | {"noise": noise})
    return {"status": Status.OUT_OF_RANGE} if "cfo" in found and abs(cfo) >= edge else found


JOINT_CG = Entry(
    name="joint-cg",
    facts=joint_cg_facts,
    summary="Carrier offset, phase noise and channel from one block, by conjugate gradients",
    small=JointCgConfig(**_SMALL, lanes=1, iterations=2),
    model=JointCgModel,
    rtl=JointCg,
    stimuli=stimuli,
    comparison=Comparison(_cg_scenario, _cg_method, feed, _read),
    capture=_on_recordings(_cg_floating, JointCgModel),
)


def _fast_solve(
    config: JointFastConfig, samples: Complex, training: TrainingBlock, cfo: Real, noise: Real
) -> JointEstimate:
    step_deg, steps = config.assumed_step_deg, config.step_sizes
    clamp = config.prior_floor_bits <= JointConfig.prior_floor_bits
    return joint_fixed_steps(
        samples, training, cfo, step_deg=step_deg, noise_variance=noise, steps=steps, clamp=clamp
    )


JOINT_FAST = Entry(
    name="joint-fast",
    facts=joint_fast_facts,
    summary="Carrier offset, phase noise and channel from one training block, by fixed steps",
    small=JointFastConfig(**_SMALL, steps=2),
    model=JointFastModel,
    rtl=JointFast,
    stimuli=stimuli,
    comparison=Comparison[JointFastConfig](scenario, _method, feed, _read),
    capture=_on_recordings(partial(_floating, _fast_solve), JointFastModel),
)
