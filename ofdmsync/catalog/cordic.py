"""`cordic-rotate` and `cordic-vector`."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync.catalog.shared_kernels import random_bursts, require_same
from ofdmsync_golden.config.kernels.cordic import (
    CordicConfig,
    CordicRotateConfig,
    CordicVectorConfig,
)
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.cordic import CordicRotateModel, CordicVectorModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tones import PolarScenario, RotationScenario
from ofdmsync_hdl.kernels.cordic.rotate import CordicRotate
from ofdmsync_hdl.kernels.cordic.vector import CordicVector


def _stimuli(config: CordicConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    port = config.port("samples")
    lengths = (12, 1, 20) if config.folded else (60, 1, 90)
    return {
        "random": {"samples": random_bursts(port, rng, lengths)},
        "corners": {"samples": random_bursts(port, rng, lengths, corners=True)},
    }


def _feed_rotate(
    config: CordicRotateConfig, scenario: RotationScenario, observed: Arrays
) -> Vectors:
    require_same(config, scenario, "input_bits", "angle_bits")
    port = config.port("samples")
    angle = port["angle"].code(observed["angle"])
    return {"samples": port.bursts(**port.complex_codes(observed["samples"]), angle=angle)}


def _read_rotate(
    config: CordicRotateConfig, scenario: RotationScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    rotated = config.port("rotated").complex_values(outputs["rotated"])
    return {"rotated": rotated.reshape(-1, scenario.length) / config.gain}


def _feed_vector(config: CordicVectorConfig, scenario: PolarScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits")
    port = config.port("samples")
    return {"samples": port.bursts(**port.complex_codes(observed["samples"]))}


def _read_vector(
    config: CordicVectorConfig, scenario: PolarScenario, observed: Arrays, outputs: Vectors
) -> Arrays:
    port, words = config.port("polar"), outputs["polar"].reshape(-1, scenario.length)
    return {
        "magnitude": port.values(words, "magnitude") / config.gain,
        "angle": port.values(words, "angle"),
    }


ROTATE = Entry(
    name="cordic-rotate",
    kind="kernel",
    summary="Turns each sample by its own angle, without a multiplier",
    reference=CordicRotateConfig(),
    small=CordicRotateConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicRotateModel,
    rtl=CordicRotate,
    stimuli=_stimuli,
    comparison=Comparison(
        scenario=lambda config: RotationScenario(
            input_bits=config.input_bits, angle_bits=config.angle_bits
        ),
        method=RotationScenario.method,
        feed=_feed_rotate,
        read=_read_rotate,
    ),
)

VECTOR = Entry(
    name="cordic-vector",
    kind="kernel",
    summary="Each sample's angle and magnitude, without a multiplier",
    reference=CordicVectorConfig(),
    small=CordicVectorConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicVectorModel,
    rtl=CordicVector,
    stimuli=_stimuli,
    comparison=Comparison(
        scenario=lambda config: PolarScenario(input_bits=config.input_bits),
        method=PolarScenario.method,
        feed=_feed_vector,
        read=_read_vector,
    ),
)

ENTRIES = (ROTATE, VECTOR)
