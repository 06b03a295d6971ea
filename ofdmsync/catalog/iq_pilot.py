"""`iq-pilot`: carrier offset and I/Q imbalance from a turned pilot."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, OnBursts
from ofdmsync.catalog.shared_kernels import require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.iq.pilot import IqPilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.iq.pilot import IqPilotModel
from ofdmsync_golden.floating.iq.pilot import nls_cfo
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.iq import IqScenario
from ofdmsync_hdl.iq.pilot import IqPilot

_LEVEL = 1 / 8
"""The rms of the trials, in full scales."""
_SOLVED_FRAMES = 16
"""A config with few frames for each solve gets several solves."""
_SHARED = ("repeats", "length", "prefix", "taps", "frames")


def _frames(config: IqPilotConfig, samples: Complex) -> Words:
    port = config.port("samples")
    return port.bursts(**port.complex_codes(samples))


def _scenario(config: IqPilotConfig) -> IqScenario:
    """The published one, with no more paths than the prefix leaves room for."""
    paths = max(min(IqScenario().paths, config.prefix - config.taps), 1)
    return IqScenario(paths=paths, **{name: getattr(config, name) for name in _SHARED})


def _stimuli(config: IqPilotConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    span = config.pilot.span

    def received(
        count: int = 1, level: float = 0.2, length: int = span, **changes: object
    ) -> Words:
        scenario = _scenario(config).updated({"frames": count, "step_spread": 0.8} | changes)
        [pilots] = scenario.draw(rng, 30, 1).observed["samples"]
        frames = np.hstack([pilots, complex_noise(rng, (count, max(length - span, 0)))])
        return _frames(config, level * frames[:, :length])

    noise = _frames(config, 0.2 * complex_noise(rng, (span,)))
    edge = received(step=np.pi / 2, step_spread=0)
    faint = 2.0 ** (3 - config.input_bits)
    solves = [
        received(config.frames, 0.3 ** rng.uniform(1, 3), phase_deg=rng.uniform(-20, 20))
        for _ in range(max(_SOLVED_FRAMES // config.frames, 1))
    ]
    frames = {
        "frames": [received(length=span + 20, step=-0.5), received()],
        "unusable frames": [*(received(length=n) for n in (1, 2, span - 1)), noise, edge],
        "levels": [received(level=faint, length=span + 1), received(level=4)],
        "solves": [*solves, received(length=3)],
    }
    return {name: {"samples": config.inputs[0].join(parts)} for name, parts in frames.items()}


def _feed(config: IqPilotConfig, scenario: IqScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, *_SHARED)
    samples = observed["samples"]
    rms = np.sqrt(np.mean(np.abs(samples) ** 2, axis=(1, 2), keepdims=True))
    return {"samples": _frames(config, samples * _LEVEL / rms)}


def _read(
    config: IqPilotConfig, scenario: IqScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    """A trial's compensator is the one in force at its end, if the trial brought a solve."""
    port, results = config.port("result"), outputs["result"].reshape(-1, config.frames)
    names = [field.name for field in config.compensator.coefficients]
    coefficients = np.column_stack([port.values(results[:, -1], name) for name in names])
    missed = np.isin(results["status"], (Status.SILENT, Status.OUT_OF_RANGE))
    return {
        "cfo": np.where(missed, np.nan, port.values(results, "cfo")),
        "compensator": np.where(results["solved"].any(axis=1, keepdims=True), coefficients, np.nan),
    }


IQ_PILOT = Entry(
    name="iq-pilot",
    kind="estimator",
    summary="Carrier offset and I/Q imbalance from a turned pilot, both removed from the stream",
    reference=IqPilotConfig(),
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
    comparison=Comparison(scenario=_scenario, method="iq-debiased", feed=_feed, read=_read),
    capture=OnBursts(
        length=lambda config: config.pilot.span,
        floating=lambda config, burst: {"cfo": float(nls_cfo(burst, config.pilot))},
    ),
)

ENTRIES = (IQ_PILOT,)
SCENARIOS = (IqScenario(),)
