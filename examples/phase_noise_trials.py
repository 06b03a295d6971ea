"""Draw the two figures that show single trials: Fig. 1 of Lin et al. and Fig. 1 of Tao et al.

Usage: python examples/phase_noise_trials.py [OUTPUT.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import models

SIZE, TAPS = 64, 10
rng = np.random.default_rng(1)


def gaussian(*shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def quarter_turns(*shape):
    return 1j ** rng.integers(4, size=shape)


def two_halves(pilots):
    return models.TrainingBlock(np.tile(np.fft.ifft(pilots, norm="ortho"), 2), TAPS)


def rayleigh(decay, *shape):
    powers = np.exp(-np.arange(TAPS) / decay)
    return gaussian(*shape, TAPS) * np.sqrt(powers / powers.sum())


def receive(clean, cfo, phase, noise_variance):
    ramp = 2 * np.pi * np.multiply.outer(cfo, np.arange(clean.shape[-1])) / SIZE
    return clean * np.exp(1j * (ramp + phase)) + np.sqrt(noise_variance) * gaussian(*clean.shape)


def plot_trajectory(axes, title, oscillator, cfo=0.3, noise_variance=1e-3):
    training, phase = two_halves(quarter_turns(SIZE // 2)), oscillator.draw(rng, (SIZE,))
    samples = receive(training.receive(rayleigh(4)), cfo, phase, noise_variance)
    found = models.weighted_cfo(samples, oscillator, noise_variance)
    estimate = models.joint_direct(samples, training, found, oscillator, noise_variance)
    # Part of the phase noise looks like an offset, and the offset's estimate takes that part.
    ramp = 2 * np.pi * (found - cfo) * np.arange(SIZE) / SIZE
    axes.plot(np.degrees(phase), label="actual")
    axes.plot(np.degrees(estimate.phase + ramp), label="estimate")
    axes.set(title=title, xlabel="sample", ylabel="phase, degrees")
    axes.legend()


def plot_residuals(axes, oscillator, count=300, prefix=16):
    for snr_db in range(5, 41, 5):
        noise_variance = 10 ** (-snr_db / 10)
        pilots, code = quarter_turns(2, count, SIZE // 2)
        channel = rayleigh(1.25, count)
        first, second = (two_halves(values).receive(channel) for values in (pilots, pilots * code))
        clean = np.hstack([first, second[:, -prefix:], second])
        cfo = rng.uniform(-9, 9, count)
        samples = receive(clean, cfo, oscillator.draw(rng, clean.shape), noise_variance)
        first, second = samples[:, :SIZE], samples[:, -SIZE:]
        fraction = models.weighted_cfo(first, oscillator, noise_variance)
        found = fraction + 2 * models.integer_cfo(first, second, code, fraction, reach=5)
        axes.plot(np.full(count, snr_db), found - cfo, ".", color="C0", markersize=2)
    axes.set(title="Offsets within ±9 spacings", xlabel="SNR, dB", ylabel="residual, spacings")


figure = Figure(figsize=(11, 3.2), layout="constrained")
left, middle, right = figure.subplots(1, 3)
plot_trajectory(left, "Wiener, 30 dB", models.WienerPhaseNoise(step_deg=1))
plot_trajectory(middle, "Gaussian, 30 dB", models.GaussianPhaseNoise(rms_deg=4))
plot_residuals(right, models.GaussianPhaseNoise(rms_deg=6))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "phase_noise_trials.png", dpi=80)
