"""The kernels that are scored on tones: the CORDICs, `nco`, `iq-compensator` and `correlator`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import C, Comparison, Entry, Estimate, OnArrays, Readout
from ofdmsync.catalog.facts.iq import iq_compensator_facts
from ofdmsync.catalog.facts.kernels import (
    cordic_rotate_facts,
    cordic_vector_facts,
    correlator_facts,
    nco_facts,
)
from ofdmsync.catalog.shared_words import burst_vectors, burst_words, parameters_of, require_same
from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.kernels.cordic import (
    CordicConfig,
    CordicRotateConfig,
    CordicVectorConfig,
)
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.iq.compensator import IqCompensatorModel
from ofdmsync_golden.fixed.kernels.cordic import CordicRotateModel, CordicVectorModel
from ofdmsync_golden.fixed.kernels.correlator import CorrelatorModel
from ofdmsync_golden.fixed.kernels.nco import NcoModel
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.kernels.cordic import rotate, to_polar
from ofdmsync_golden.floating.kernels.correlator import sliding_correlation
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.iq import CompensationScenario
from ofdmsync_golden.scenarios.tones import (
    CorrelationScenario,
    DerotationScenario,
    PolarScenario,
    RotationScenario,
    ToneScenario,
)
from ofdmsync_hdl.iq.compensator import IqCompensator
from ofdmsync_hdl.kernels.cordic.rotate import CordicRotate
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.kernels.nco import Nco


def random_bursts(
    port: Port, rng: np.random.Generator, lengths: Iterable[int], *, corners: bool = False
) -> Words:
    """Codes from all of each field's range, or only from its ends and from around zero."""
    ends = np.cumsum(list(lengths))
    codes = {}
    for field in port.fields:
        special = np.clip([field.low, field.low + 1, -1, 0, 1, field.high], field.low, field.high)
        codes[field.name] = (
            rng.choice(special, ends[-1])
            if corners
            else rng.integers(field.low, field.high, ends[-1], endpoint=True)
        )
    return port.words(**codes, last=np.isin(np.arange(1, ends[-1] + 1), ends))


def _retuned_stimuli(config: CoreConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    """For a kernel with `samples` and `settings`."""

    def retuned(corners: bool) -> Vectors:
        samples = random_bursts(config.port("samples"), rng, (60, 1, 70), corners=corners)
        samples["update"] = rng.random(len(samples)) < 0.15
        samples["update"][0] = 1
        groups = rng.integers(1, 3, samples["update"].sum())
        settings = random_bursts(config.port("settings"), rng, groups, corners=corners)
        return {"samples": samples, "settings": settings}

    return {
        "steady": {"samples": random_bursts(config.port("samples"), rng, (40, 30))},
        "retuned": retuned(corners=False),
        "corners": retuned(corners=True),
    }


def _retuned_trials(config: CoreConfig, trials: Complex, codes: dict[str, Ints]) -> Vectors:
    """A burst for each of `trials` [trial, time], with its own settings from `codes` [trial]."""
    samples = burst_words(config, trials, update=np.arange(trials.shape[-1]) == 0)
    return {"samples": samples, "settings": config.port("settings").words(**codes, last=1)}


def _read_rows(config: CoreConfig, scenario: ToneScenario, out: Readout) -> Arrays:
    return {port: out.complex(port).reshape(-1, scenario.length) for port in out.words}


def _tone_comparison(
    tones: type[ToneScenario],
    parameters: Iterable[str],
    to_words: Callable[[C, Arrays], Vectors],
    read: Callable[[C, Any, Readout], Arrays] = _read_rows,
) -> Comparison[C]:
    """For a kernel that gives a word a sample. The tones take its `input_bits` and `parameters`."""
    shared = ("input_bits", *parameters)

    def feed(config: C, scenario: ToneScenario, observed: Arrays) -> Vectors:
        require_same(config, scenario, *shared)
        return to_words(config, observed)

    return Comparison(lambda c: tones(**parameters_of(c, shared)), tones.method, feed, read)


def _cordic_stimuli(config: CordicConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port = config.port("samples")
    lengths = (12, 1, 20) if config.folded else (60, 1, 90)
    return {
        "random": {"samples": random_bursts(port, rng, lengths)},
        "corners": {"samples": random_bursts(port, rng, lengths, corners=True)},
    }


def _rotate_feed(config: CordicRotateConfig, observed: Arrays) -> Vectors:
    angle = config.port("samples")["angle"].code(observed["angle"])
    return {"samples": burst_words(config, observed["samples"], angle=angle)}


def _rotate_read(config: CordicRotateConfig, scenario: RotationScenario, out: Readout) -> Arrays:
    return {"rotated": out.complex("rotated").reshape(-1, scenario.length) / config.gain}


def _vector_feed(config: CordicVectorConfig, observed: Arrays) -> Vectors:
    return burst_vectors(config, observed["samples"])


def _vector_read(config: CordicVectorConfig, scenario: PolarScenario, out: Readout) -> Arrays:
    magnitude = out.field("polar", "magnitude").reshape(-1, scenario.length) / config.gain
    return {"magnitude": magnitude, "angle": out.field("polar", "angle").reshape(magnitude.shape)}


def _rotate_float(config: CordicRotateConfig, given: Arrays) -> Estimate:
    return {"rotated": rotate(given.pop("samples"), given.pop("angle"))}


def _vector_float(config: CordicVectorConfig, given: Arrays) -> Estimate:
    return dict(
        zip(("polar_magnitude", "polar_angle"), to_polar(given.pop("samples")), strict=True)
    )


def _without_gain(key: str) -> Callable[[Any, Estimate, Arrays], Estimate]:
    return lambda config, found, given: found | {key: found[key] / config.gain}


ROTATE = Entry(
    name="cordic-rotate",
    facts=cordic_rotate_facts,
    kind="kernel",
    summary="Turns each sample by its own angle, without a multiplier",
    small=CordicRotateConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicRotateModel,
    rtl=CordicRotate,
    stimuli=_cordic_stimuli,
    comparison=_tone_comparison(RotationScenario, ["angle_bits"], _rotate_feed, _rotate_read),
    arrays=OnArrays(floating=_rotate_float, from_ports=_without_gain("rotated")),
)

VECTOR = Entry(
    name="cordic-vector",
    facts=cordic_vector_facts,
    kind="kernel",
    summary="Each sample's angle and magnitude, without a multiplier",
    small=CordicVectorConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicVectorModel,
    rtl=CordicVector,
    stimuli=_cordic_stimuli,
    comparison=_tone_comparison(PolarScenario, [], _vector_feed, _vector_read),
    arrays=OnArrays(floating=_vector_float, from_ports=_without_gain("polar_magnitude")),
)


def _nco_feed(config: NcoConfig, observed: Arrays) -> Vectors:
    settings = config.port("settings")
    codes = {name: settings[name].code(observed[name]) for name in ("frequency", "phase")}
    return _retuned_trials(config, observed["samples"], codes)


def _nco_settings(config: NcoConfig, given: Arrays) -> Arrays:
    """Every burst starts at its own `phase`."""
    return {"frequency": np.array(config.frequency), "phase": np.array(0.0)} | given


def _nco_float(config: NcoConfig, given: Arrays) -> Estimate:
    return {"derotated": derotate(*map(given.pop, ("samples", "frequency", "phase")))}


NCO = Entry(
    name="nco",
    facts=nco_facts,
    kind="kernel",
    summary="Removes a frequency and a phase that are set at run time",
    small=NcoConfig(
        input_bits=8,
        output_bits=8,
        phase_bits=12,
        table_bits=6,
        fine_bits=3,
        multipliers=2,
        frequency=0.03,
        tag_bits=2,
    ),
    model=NcoModel,
    rtl=Nco,
    stimuli=_retuned_stimuli,
    comparison=_tone_comparison(DerotationScenario, ["phase_bits"], _nco_feed),
    arrays=OnArrays(floating=_nco_float, completed=_nco_settings),
)


def _compensator_feed(config: IqCompensatorConfig, observed: Arrays) -> Vectors:
    columns = zip(config.coefficients, observed["compensator"].T, strict=True)
    codes = {field.name: field.code(values) for field, values in columns}
    if config.derotate:
        codes["frequency"] = config.port("settings")["frequency"].code(observed["frequency"])
    return _retuned_trials(config, observed["samples"], codes)


def _compensator_settings(config: IqCompensatorConfig, given: Arrays) -> Arrays:
    """Coefficients that are left out change nothing."""
    pairs = zip(config.coefficients, config.neutral, strict=True)
    return {field.name: field.value(code) for field, code in pairs} | given


def _compensator_float(config: IqCompensatorConfig, given: Arrays) -> Estimate:
    *taps, cross = (given.pop(field.name) for field in config.coefficients)
    balanced = compensate_iq(given.pop("samples"), np.array(taps), cross)
    return {"corrected": derotate(balanced, given.pop("frequency", 0), given.pop("phase", 0))}


IQ_COMPENSATOR = Entry(
    name="iq-compensator",
    facts=iq_compensator_facts,
    kind="kernel",
    summary="Corrects I/Q imbalance with loadable coefficients, then removes a carrier offset",
    small=IqCompensatorConfig(taps=3, input_bits=8, coefficient_bits=8, phase_bits=12, tag_bits=2),
    model=IqCompensatorModel,
    rtl=IqCompensator,
    stimuli=_retuned_stimuli,
    comparison=_tone_comparison(
        CompensationScenario,
        ["taps", "coefficient_bits", "phase_bits", "derotate"],
        _compensator_feed,
    ),
    arrays=OnArrays(floating=_compensator_float, completed=_compensator_settings),
)


_CORRELATOR_PARAMETERS = ("input_bits", "lag", "window", "sliding", "weight_bits")
"""The parameters that the scenario takes from the config."""


def _correlator_stimuli(config: CorrelatorConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port, length = config.port("samples"), config.length
    uneven = (length + 1, 1, max(length - 1, 1), 2 * length + 3, config.first + 1, length)
    return {
        "bursts": {"samples": random_bursts(port, rng, (length, length, length))},
        "short and long": {"samples": random_bursts(port, rng, uneven)},
        "corners": {"samples": random_bursts(port, rng, (length + 8,), corners=True)},
    }


def _correlator_scenario(config: CorrelatorConfig) -> CorrelationScenario:
    length = config.length + (192 if config.sliding else 0)
    return CorrelationScenario(length=length, **parameters_of(config, _CORRELATOR_PARAMETERS))


def _correlator_feed(
    config: CorrelatorConfig, scenario: CorrelationScenario, observed: Arrays
) -> Vectors:
    require_same(config, scenario, *_CORRELATOR_PARAMETERS)
    require(
        config.sliding or scenario.length == config.length,
        f"the scenario's length is {scenario.length}: this core's bursts have {config.length}",
    )
    port = config.port("samples")
    codes = port.complex_codes(observed["samples"], clip=True)
    if config.lag is None:
        codes |= port.complex_codes(observed["known"], "known_", clip=True)
    if config.weight_bits:
        codes["weight"] = port["weight"].code(observed["weights"])
    return {"samples": port.bursts(**codes)}


def _correlator_read(
    config: CorrelatorConfig, scenario: CorrelationScenario, out: Readout
) -> Arrays:
    port, shape = config.outputs[0].name, (len(out.observed["samples"]), -1)
    energy = {"energy": out.field(port, "energy").reshape(shape)} if config.energy else {}
    return {"correlation": out.complex(port).reshape(shape)} | energy


def _correlator_float(config: CorrelatorConfig, given: Arrays) -> Estimate:
    samples, window = given.pop("samples"), config.window
    known, weights = given.pop("known", None), given.pop("weight", 1)
    kept = np.arange(len(samples)) >= config.start
    lag = config.lag or 0
    sums = sliding_correlation(samples * kept, window, lag=lag, known=known, weights=weights)
    energies = sliding_correlation(samples * kept, window).real
    if config.sliding:
        return {"sums": sums} | ({"sums_energy": energies} if config.energy else {})
    if len(samples) < config.length:
        return {"status": Status.SHORT}
    total, energy = sums[config.length - 1], energies[config.length - 1]
    return {"i": total.real, "q": total.imag} | ({"energy": energy} if config.energy else {})


CORRELATOR = Entry(
    name="correlator",
    facts=correlator_facts,
    kind="kernel",
    summary="Correlates with an earlier sample or a known sequence, sliding or once a burst",
    small=CorrelatorConfig(input_bits=8, lag=5, window=12, weight_bits=3, drop_bits=4, tag_bits=2),
    model=CorrelatorModel,
    rtl=Correlator,
    stimuli=_correlator_stimuli,
    comparison=Comparison(
        _correlator_scenario, CorrelationScenario.method, _correlator_feed, _correlator_read
    ),
    arrays=OnArrays(floating=_correlator_float),
)
