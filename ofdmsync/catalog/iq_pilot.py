"""`iq-pilot`: carrier offset and I/Q imbalance from a turned pilot."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnBursts, Readout
from ofdmsync.catalog.facts.iq import iq_pilot_facts
from ofdmsync.catalog.shared_words import (
    LEVEL,
    burst_vectors,
    burst_words,
    join_cases,
    parameters_of,
    require_same,
)
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.iq.pilot import NOISE_POINT, IqPilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.iq.pilot import IqPilotModel
from ofdmsync_golden.floating.iq.pilot import nls_cfo, nls_noise
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.iq import IqScenario
from ofdmsync_hdl.iq.pilot import IqPilot

_SOLVED_FRAMES = 16
"""A config with few frames for each solve gets several solves."""
_SHARED = ("repeats", "length", "prefix", "taps", "frames")


def _scenario(config: IqPilotConfig) -> IqScenario:
    """The published one, with no more paths than the prefix leaves room for."""
    paths = max(min(IqScenario().paths, config.prefix - config.taps), 1)
    return IqScenario(paths=paths, **parameters_of(config, _SHARED))


def _stimuli(config: IqPilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    span = config.pilot.span

    def received(
        count: int = 1, level: float = 0.2, length: int = span, **changes: object
    ) -> Words:
        scenario = _scenario(config).updated({"frames": count, "step_spread": 0.8} | changes)
        [pilots] = scenario.draw(rng, 30, 1).observed["samples"]
        frames = np.hstack([pilots, complex_noise(rng, (count, max(length - span, 0)))])
        return burst_words(config, level * frames[:, :length])

    noise = burst_words(config, 0.2 * complex_noise(rng, (span,)))
    edge = received(step=np.pi / 2, step_spread=0)
    faint = 2.0 ** (3 - config.input_bits)
    solves = [
        received(config.frames, 0.3 ** rng.uniform(1, 3), phase_deg=rng.uniform(-20, 20))
        for _ in range(max(_SOLVED_FRAMES // config.frames, 1))
    ]
    frames = {
        "frames": [received(length=span + 20, step=-0.5), received()],
        "unusable frames": [*(received(length=n) for n in (1, 2, span - 1)), noise, edge],
        "noise alone": [burst_words(config, 0.2 * complex_noise(rng, (2, span)))],
        "levels": [received(level=faint, length=span + 1), received(level=4)],
        "solves": [*solves, received(length=3)],
    }
    return join_cases(config, frames)


def _feed(config: IqPilotConfig, scenario: IqScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, *_SHARED)
    samples = observed["samples"]
    rms = np.sqrt(np.mean(np.abs(samples) ** 2, axis=(1, 2), keepdims=True))
    return burst_vectors(config, samples * LEVEL / rms)


def _read(config: IqPilotConfig, scenario: IqScenario, out: Readout) -> Arrays:
    """A trial's compensator is the one in force at its end, if the trial brought a solve."""
    port, results = config.port("result"), out.words["result"].reshape(-1, config.frames)
    names = [field.name for field in config.compensator.coefficients]
    coefficients = np.column_stack([port.values(results[:, -1], name) for name in names])
    missed = np.isin(results["status"], (Status.SILENT, Status.OUT_OF_RANGE))
    return {
        "cfo": np.where(missed, np.nan, port.values(results, "cfo")),
        "compensator": np.where(results["solved"].any(axis=1, keepdims=True), coefficients, np.nan),
    }


def _floating(config: IqPilotConfig, burst: Complex) -> Estimate:
    pilot, count = config.pilot, config.repeats
    cfo = nls_cfo(burst, pilot)
    power = np.mean(np.abs(pilot.stack(burst)[:, pilot.offset_window]) ** 2)
    debias = nls_noise(burst, pilot, cfo) * (count - 1) / count
    if debias >= power * config.noise_limit / 2**NOISE_POINT:
        return {"cfo": None, "status": Status.SILENT}
    return {"cfo": float(cfo)}


IQ_PILOT = Entry(
    name="iq-pilot",
    facts=iq_pilot_facts,
    summary="Carrier offset and I/Q imbalance from a turned pilot, both removed from the stream",
    small=IqPilotConfig(
        repeats=4,
        length=4,
        prefix=4,
        taps=1,
        frames=2,
        points=32,
        iterations=2,
        input_bits=10,
        coefficient_bits=12,
        clocks_per_sample=2,
    ),
    model=IqPilotModel,
    rtl=IqPilot,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "iq-debiased", _feed, _read),
    capture=OnBursts(
        length=lambda config: config.pilot.span,
        may_be_longer=True,
        floating=_floating,
    ),
)
