"""`cordic-rotate` and `cordic-vector`."""

import numpy as np

from ofdmsync.catalog.entry import Entry, Readout
from ofdmsync.catalog.shared_kernels import random_bursts, tone_comparison
from ofdmsync.catalog.shared_words import burst_vectors, burst_words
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


def _feed_rotate(config: CordicRotateConfig, observed: Arrays) -> Vectors:
    angle = config.port("samples")["angle"].code(observed["angle"])
    return {"samples": burst_words(config, observed["samples"], angle=angle)}


def _read_rotate(config: CordicRotateConfig, scenario: RotationScenario, out: Readout) -> Arrays:
    return {"rotated": out.complex("rotated").reshape(-1, scenario.length) / config.gain}


def _feed_vector(config: CordicVectorConfig, observed: Arrays) -> Vectors:
    return burst_vectors(config, observed["samples"])


def _read_vector(config: CordicVectorConfig, scenario: PolarScenario, out: Readout) -> Arrays:
    magnitude = out.field("polar", "magnitude").reshape(-1, scenario.length) / config.gain
    return {"magnitude": magnitude, "angle": out.field("polar", "angle").reshape(magnitude.shape)}


ROTATE = Entry(
    name="cordic-rotate",
    kind="kernel",
    summary="Turns each sample by its own angle, without a multiplier",
    small=CordicRotateConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicRotateModel,
    rtl=CordicRotate,
    stimuli=_stimuli,
    comparison=tone_comparison(RotationScenario, ["angle_bits"], _feed_rotate, _read_rotate),
)

VECTOR = Entry(
    name="cordic-vector",
    kind="kernel",
    summary="Each sample's angle and magnitude, without a multiplier",
    small=CordicVectorConfig(input_bits=8, output_bits=9, angle_bits=10, guard_bits=3, tag_bits=2),
    model=CordicVectorModel,
    rtl=CordicVector,
    stimuli=_stimuli,
    comparison=tone_comparison(PolarScenario, [], _feed_vector, _read_vector),
)
