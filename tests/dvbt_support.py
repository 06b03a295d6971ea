"""DVB-T from GNU Radio's transmitter and from our own, and what the air does to it."""

import numpy as np
from scipy.signal import fftconvolve

from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.resampling import resample
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.waveform import modulate
from ofdmsync_golden.standards.dvbt.frames import random_dvbt_grid
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE
from ofdmsync_golden.standards.presets import preset

GNU_RADIO = {
    "2k": {"mode": "2k", "guard": "1/8", "code_rate": "3/4", "cell_id": 0x0ABC},
    "8k": {"mode": "8k", "guard": "1/16", "code_rate": "1/2", "cell_id": 0x0101},
}


def gnu_radio_samples(folder, mode):
    """They start with a superframe, and have unit power."""
    samples = np.fromfile(folder / f"{mode}_16qam.cs16", "<i2").astype(float).view(complex)
    return samples / samples.std()


def link_of(tps):
    return preset(f"dvbt:mode={tps.mode},guard={tps.guard}")


def generated(tps, symbols, seed=0):
    """From a superframe's start, with unit power."""
    samples = modulate(link_of(tps), random_dvbt_grid(tps, np.random.default_rng(seed), symbols))
    return samples / samples.std()


def impaired(samples, ppm=30, echo=100, snr_db=25, seed=0):
    """One crystal's error at 650 MHz, an echo at -3 dB so many samples late, and noise."""
    rng, taps = np.random.default_rng(seed), np.zeros(echo + 1, complex)
    taps[0] = 1
    taps[echo] += 10 ** (-3 / 20) * np.exp(2j * np.pi * rng.random())
    samples = fftconvolve(samples, taps / np.linalg.norm(taps))[: len(samples)]
    samples = resample(samples, 0, 1 + ppm / 1e6, len(samples))
    return add_noise(rng, shift_carrier(samples, 650 * ppm, DVBT_RATE), snr_db)


def as_symbols(link, grid, first=0, channel=1):
    """What a perfect receiver gives for a grid [symbol, FFT bin] that has passed `channel`."""
    channel = channel * np.ones(len(link.carriers))
    weights = abs(channel) ** 2 / np.mean(abs(channel) ** 2)
    for number, received in enumerate(grid[first:, list(link.carriers)], first):
        sample = number * link.symbol_length + link.prefix
        where = (sample, number % link.pilot_period, number > first, 0.0, 0.0)
        yield StreamSymbol(*where, received, channel[None], received / channel, weights)
