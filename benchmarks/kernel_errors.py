"""Prints the errors of the CORDICs and the oscillator, in output LSBs, as their manuals give them.

The words come out of simulated RTL. The inputs are a million codes from all of the range.
"""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Entry
from ofdmsync.catalog.tones import NCO, ROTATE, VECTOR, random_bursts
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.floating.kernels.cordic import rotate, to_polar, wrap_turns
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_sim.harness import Harness


def simulate(entry: Entry[Any], config: CoreConfig) -> tuple[Words, Words]:
    samples = random_bursts(config.inputs[0], np.random.default_rng(0), [1_000_000])
    (answers,) = Harness(entry.design(config)).push({"samples": samples}).values()
    return samples, answers


def codes(words: Words) -> Complex:
    return words["i"] + 1j * words["q"]


def show(name: str, errors: Real, bound: float) -> None:
    worst, rms = np.abs(errors).max(), np.sqrt(np.mean(errors**2))
    print(f"{name:32} bound {bound:5.2f}   worst {worst:5.2f}   rms {rms:4.2f}")


def rotation() -> None:
    config = ROTATE.reference
    samples, rotated = simulate(ROTATE, config)
    exact = config.code_gain * rotate(codes(samples), config.inputs[0].values(samples, "angle"))
    show("cordic-rotate", (codes(rotated) - exact).view(float), config.error_bound)


def vectoring() -> None:
    config = VECTOR.reference
    samples, polar = simulate(VECTOR, config)
    magnitude, angle = to_polar(codes(samples))
    errors = wrap_turns(config.outputs[0].values(polar, "angle") - angle) * 2**config.angle_bits
    large = magnitude >= 2 ** (config.input_bits - 3)
    show("cordic-vector, angle above 1/4", errors[large], config.angle_error_bound(0.25))
    errors = polar["magnitude"] - config.code_gain * magnitude
    show("cordic-vector, magnitude", errors, config.magnitude_error_bound)


def derotation(fine_bits: int) -> None:
    config = NCO.reference.updated({"fine_bits": fine_bits, "frequency": np.pi / 10})
    samples, derotated = simulate(NCO, config)
    exact = derotate(codes(samples), config.first_frequency / 2**config.phase_bits).view(float)
    field = config.outputs[0]["i"]
    errors = codes(derotated).view(float) - np.clip(exact, field.low, field.high)
    show(f"nco, fine_bits={fine_bits}", errors, config.error_bound)


if __name__ == "__main__":
    rotation()
    vectoring()
    derotation(NCO.reference.fine_bits)
    derotation(0)
