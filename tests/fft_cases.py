"""Configs and frames for the tests of the FFT's model and RTL."""

import numpy as np

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.lanes import one_lane


def random_config(seed, sizes, **fixed):
    """Any widths, order and direction, and each of the three ways to set the gain."""
    rng = np.random.default_rng(seed)
    config = FftConfig(
        size=rng.choice(sizes),
        input_bits=rng.integers(8, 25),
        output_bits=rng.integers(8, 25),
        order=rng.choice(["natural", "bit-reversed"]),
        direction=rng.choice(["forward", "inverse", "per-frame"]),
        guard_bits=[None, 0, 1, 4][rng.integers(4)],
        **fixed,
    )
    if seed % 3 == 1:
        return config.updated({"shift": rng.integers(config.total_shift + 4)})
    if seed % 3 == 2:
        changes = rng.integers(-1, 2, len(config.schedule))
        return config.updated({"scaling": tuple(np.maximum(config.schedule + changes, 0))})
    return config


def hard_frames(config, rng, count):
    """Codes [2, frames, size]: `count` of each kind of frame that strains a fixed-point FFT."""
    field, size = one_lane(config.port("samples"))["i"], config.size
    shape = (2, count, size)
    turns = rng.integers(size, size=(count, 1)) * np.arange(size) / size + rng.random((count, 1))
    tones = np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    corners = np.where(rng.integers(2, size=shape), field.high, field.low)
    fitting = 2.0 ** (config.output_bits + config.total_shift - field.bits - 4) / np.sqrt(size)
    kinds = [
        rng.integers(field.low, field.high + 1, shape),
        corners,
        np.broadcast_to(corners[..., :1], shape),
        np.where(np.arange(size) == rng.integers(size, size=(count, 1)), corners, 0),
        np.full((2, 1, size), field.low),
        np.broadcast_to(np.where(np.arange(size) % 2, field.low, field.high), (2, 1, size)),
        field.code(rng.normal(size=shape) * fitting),
        field.code(tones),
        field.code(100 * tones),
        field.code(rng.normal(size=shape) * 2.0 ** -rng.uniform(1, field.bits, (count, 1))),
    ]
    return np.concatenate(kinds, axis=1)
