"""64-QAM through a receiver with I/Q imbalance: constellations, and SNR against input level."""

import argparse

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import Link
from ofdmsync.models import (
    IqImbalance,
    TurnedPilot,
    add_noise,
    compensate_iq,
    demodulate,
    fit_iq_compensator,
    nls_cfo,
    nls_noise,
    random_bursts,
    shift_carrier,
)

LINK = Link.from_dict(
    {"fft_size": 512, "prefix": 64, "carriers": "-255..-1, 1..255", "sample_rate": 4e6}
)
PILOT = TurnedPilot()
RECEIVER = IqImbalance(phase_deg=5, response=(0.021, 1.05, -0.042))
FRAMES, SYMBOLS = 16, 6
OFFSET_HZ = 13e3
NOISE_DBM = -100
"""Thermal noise in 4 MHz, with a noise figure of 8 dB."""
LEVELS_DBM = range(-85, -49, 5)
SHOWN_DBM = -60
COMPENSATORS = {"no compensation": 0, "one tap": 1, "five taps": 5}


def receive(rng: np.random.Generator, level_dbm: float) -> tuple[np.ndarray, np.ndarray]:
    """Frames as received, and the points that they carry."""
    payload = random_bursts(LINK, rng, FRAMES, SYMBOLS, "64qam")
    frames = np.hstack([np.tile(PILOT.samples, (FRAMES, 1)), payload.samples])
    frames = frames * np.exp(2j * np.pi * rng.random((FRAMES, 1)))
    frames = RECEIVER.apply(shift_carrier(frames, OFFSET_HZ / LINK.spacing, LINK.fft_size))
    return add_noise(rng, frames, level_dbm - NOISE_DBM), payload.grid[..., LINK.carriers]


def correct(frames: np.ndarray, taps: int) -> np.ndarray:
    """Everything is estimated from the pilots. With no taps, only the offset is removed."""
    cfo = nls_cfo(frames, PILOT)
    if taps:
        noise = nls_noise(frames, PILOT, cfo)
        frames = compensate_iq(frames, *fit_iq_compensator(frames, PILOT, cfo, taps, noise=noise))
    return shift_carrier(frames, -cfo, PILOT.length)


def equalise(frames: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """As a signal analyser does: a phase for each symbol and a gain for each carrier fit `sent`."""
    points = demodulate(LINK, frames[:, PILOT.span :], SYMBOLS)[..., LINK.carriers]
    points *= np.exp(-1j * np.angle(np.sum(points * sent.conj(), axis=-1, keepdims=True)))
    return points * np.sum(np.abs(sent) ** 2, (0, 1)) / np.sum(points * sent.conj(), (0, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", help="the PNG file to write")
    arguments = parser.parse_args()
    figure = Figure(figsize=(8, 8), dpi=64, layout="constrained")
    *panels, curves = figure.subplots(2, 2).ravel()
    rng = np.random.default_rng(0)
    received = {level: receive(rng, level) for level in LEVELS_DBM}
    print(f"{'input, dBm':16}", *(f"{level:5}" for level in LEVELS_DBM))
    for axes, (name, taps) in zip(panels, COMPENSATORS.items(), strict=True):
        snr_db = []
        for level, (frames, sent) in received.items():
            points = equalise(correct(frames, taps), sent)
            snr_db.append(-10 * np.log10(np.mean(np.abs(points - sent) ** 2)))
            if level == SHOWN_DBM:
                axes.plot(points[:3].real.ravel(), points[:3].imag.ravel(), "k,")
                axes.set(title=f"{name}, {level} dBm", xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))
        curves.plot(LEVELS_DBM, snr_db, "o-", label=name)
        print(f"{name:16}", *(f"{value:5.1f}" for value in snr_db))
    curves.set(xlabel="input level, dBm", ylabel="SNR of the points, dB")
    curves.grid(alpha=0.3)
    curves.legend()
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()
