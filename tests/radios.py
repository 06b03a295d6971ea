"""Recordings of a simulated radio whose impairments are known."""

import numpy as np
from scipy.signal import resample

from ofdmsync import open_capture
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.waveform import random_bursts

GAP = 300


def traffic(link, modulation="qpsk", *, bursts=6, symbols=20, seed=0):
    """Bursts of unit power, each behind `GAP` silent samples."""
    sent = random_bursts(link, np.random.default_rng(seed), bursts, symbols, modulation).samples
    return np.pad(np.pad(sent, ((0, 0), (GAP, 0))).ravel(), (0, GAP))


def with_image(samples, level_db):
    return samples + 10 ** (level_db / 20) * np.exp(0.5j) * samples.conj()


def received(
    link, sent, *, snr_db=30, cfo=0.3, ppm=0, echo=0.5j, phase=None, image_db=None, dc_db=None
):
    """Through the channel and the receiver, at a level of -20 dBFS."""
    rng = np.random.default_rng(1)
    samples = (sent + echo * np.roll(sent, 3)) / np.hypot(1, abs(echo))
    samples = shift_carrier(shift_sampling(samples, ppm) if ppm else samples, cfo, link.fft_size)
    if phase:
        samples = samples * np.exp(1j * phase.draw(rng, samples.shape))
    samples = add_noise(rng, samples, snr_db)
    samples = samples if image_db is None else with_image(samples, image_db)
    return 0.1 * (samples if dc_db is None else add_dc(samples, dc_db))


def widened(samples, ratio, offset=0.0):
    """At about `ratio` times the rate and `offset` of the new rate off centre; the exact ratio."""
    wide = resample(samples, round(len(samples) * ratio))
    return shift_carrier(wide, offset, 1), len(wide) / len(samples)


def saved(folder, samples, rate=None, dtype="<f4", full_scale=1):
    parts = np.asarray(samples, complex).view(float) * full_scale
    kind, path = np.dtype(dtype), folder / "radio.iq"
    if kind.kind == "i":
        parts = np.rint(parts).clip(np.iinfo(kind).min, np.iinfo(kind).max)
    parts.astype(kind).tofile(path)
    return open_capture(path, format=f"c{kind.kind}{8 * kind.itemsize}", rate=rate)
