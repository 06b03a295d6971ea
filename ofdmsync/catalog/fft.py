"""`fft`: the forward and inverse FFT."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnArrays, Readout
from ofdmsync.catalog.facts.kernels import fft_facts
from ofdmsync.catalog.shared_words import burst_words, require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.kernels.fft import FftModel
from ofdmsync_golden.floating.kernels.fft import dft
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.fft import FftScenario
from ofdmsync_hdl.kernels.fft.core import Fft


def _frames(config: FftConfig, samples: Complex, inverse: object) -> Words:
    direction = {"inverse": np.asarray(inverse)} if config.direction == "per-frame" else {}
    return burst_words(config, samples, **direction)


def _stimuli(config: FftConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    size = config.size

    def frames(*bursts: Complex) -> Vectors:
        words = (_frames(config, burst, rng.integers(2, size=len(burst))) for burst in bursts)
        return {"samples": config.port("samples").join(words)}

    def noise(length: int = size) -> Complex:
        return 0.25 * complex_noise(rng, (length,))

    tones = np.exp(2j * np.pi * np.outer(rng.integers(size, size=2), np.arange(size)) / size)
    lengths = (1, size + config.lanes, size - config.lanes, size, 2 * size + 3, size // 2, size)
    return {
        "noise": frames(*(noise() for _ in range(4))),
        "lengths": frames(*map(noise, lengths)),
        # Clipped to a square, a tone outgrows its bin.
        "overflow": frames(100 * tones[0], noise(), 0.99 * tones[0], 100 * tones[1], noise()),
    }


def _scenario(config: FftConfig) -> FftScenario:
    inverse = config.direction == "inverse"
    return FftScenario(size=config.size, input_bits=config.input_bits, inverse=inverse)


def _feed(config: FftConfig, scenario: FftScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "size", "input_bits")
    require(
        config.direction in ("per-frame", "inverse" if scenario.inverse else "forward"),
        "the scenario's direction differs from the core's: use --set direction=per-frame",
    )
    return {"samples": _frames(config, observed["samples"], scenario.inverse)}


def _read(config: FftConfig, scenario: FftScenario, out: Readout) -> Arrays:
    sums = out.complex("bins").reshape(-1, config.size)
    return {"bins": sums[:, config.bin_indices] / np.sqrt(config.size)}


def _floating(config: FftConfig, given: Arrays) -> Estimate:
    inverse = bool(given.pop("inverse", config.direction == "inverse"))
    return {"bins": dft(given.pop("samples"), inverse=inverse)}


def _unitary(config: FftConfig, found: Estimate, given: Arrays) -> Estimate:
    order = np.argsort(found.pop("bins_index"))
    return found | {"bins": found["bins"][order] / np.sqrt(config.size)}


FFT = Entry(
    name="fft",
    facts=fft_facts,
    kind="kernel",
    summary="FFT and inverse FFT of 16 to 8192 points: folded, or up to 4 samples a clock",
    small=FftConfig(size=32, input_bits=10, output_bits=10, order="natural", direction="per-frame"),
    model=FftModel,
    rtl=Fft,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "double-dft", _feed, _read),
    arrays=OnArrays(floating=_floating, shape=lambda config: (config.size,), from_ports=_unitary),
)
