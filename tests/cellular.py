"""LTE and NR downlinks as a cheap radio records them. The OFDM modulator is py3gpp's."""

from dataclasses import dataclass

import numpy as np
from py3gpp import nrOFDMModulate

from ofdmsync import catalog
from ofdmsync.engines import Runner
from ofdmsync_golden.link.impairments import complex_noise, quantise, shift_sampling

URBAN_DELAYS_US = (0, 0.05, 0.12, 0.2, 0.23, 0.5, 1.6, 2.3, 5.0)
URBAN_POWERS_DB = (-1, -1, -1, 0, 0, 0, -3, -5, -7)


@dataclass(frozen=True, kw_only=True)
class Air:
    """Levels are in dB over the mean power of the wanted cell."""

    ms: float = 10
    snr_db: float = 20
    load: float = 1
    """The share of symbols with data. The others are empty, or hold only reference signals."""
    dc_db: float = -np.inf
    dc_settling_ms: float = np.inf
    """The DC turns once in this time, and decays by e."""
    extended_prefix: bool = False
    spurs_db: tuple = ()
    neighbours_db: tuple = ()
    urban: bool = False
    ppm: float = 0
    level_db: float = -20
    """The rms of the whole recording, in full scales."""
    bits: int = 16


ROUGH = {"load": 0.1, "dc_db": 20, "spurs_db": (-3, -9), "neighbours_db": (-6,), "urban": True}
ROUGH |= {"snr_db": 10, "ppm": 40, "level_db": -10, "bits": 8}


def record(rng, link, cfo_hz, air):
    """Samples that begin anywhere in a slot, and how far into a subframe that is."""
    length = round(air.ms * 1e-3 * link.sample_rate)
    samples, start = _cell(rng, link, air, length)
    for level in air.neighbours_db:
        samples = samples + 10 ** (level / 20) * _cell(rng, link, air, length)[0]
    time = np.arange(length)
    samples = samples * np.exp(2j * np.pi * cfo_hz / link.sample_rate * time)
    samples += 10 ** (-air.snr_db / 20) * complex_noise(rng, (length,))
    settling = (1j - 1 / (2 * np.pi)) / (air.dc_settling_ms * 1e-3 * link.sample_rate)
    spurs = [(level, 1j * rng.uniform(-0.5, 0.5)) for level in air.spurs_db]
    for level, pole in [(air.dc_db, settling), *spurs]:
        samples += 10 ** (level / 20) * np.exp(2 * np.pi * (pole * time + 1j * rng.random()))
    gain = 10 ** (air.level_db / 20) / np.sqrt(np.mean(np.abs(samples) ** 2))
    return quantise(gain * samples, air.bits), start


def run_core(link, samples, engine="fixed", **parameters):
    """The offset of the whole recording by `cfo-prefix`, in spacings, and its blocks' estimates."""
    entry = catalog.find("cfo-prefix")
    config = entry.reference.updated({"link": link, **parameters})
    estimates = list(Runner(entry, config, engine).on_stream(np.array_split(samples, 3)))
    return entry.capture.summary(config, estimates)["cfo"], estimates


def error_hz(link, cfo, true_hz):
    return ((cfo - true_hz / link.spacing + 0.5) % 1 - 0.5) * link.spacing


def _cell(rng, link, air, length):
    start = int(rng.integers(round(link.sample_rate / 1000)))
    grid = _grid(rng, link, air.load, (start + length) // link.symbol_length + 3)
    spacing = round(link.spacing / 1000)
    slots = np.split(grid, range(14, grid.shape[1], 14), axis=1)
    options = {"scs": spacing, "SampleRate": round(link.sample_rate)}
    sent = np.concatenate([nrOFDMModulate(grid=slot, **options)[0] for slot in slots])
    if air.extended_prefix:
        useful = np.fft.ifft(
            np.roll(np.pad(grid.T, ((0, 0), (0, link.fft_size - len(grid)))), -len(grid) // 2, 1)
        )
        sent = np.hstack([useful[:, -link.fft_size // 4 :], useful]).ravel()
    if air.urban:
        paths = complex_noise(rng, (9,)) * 10 ** (np.array(URBAN_POWERS_DB) / 20)
        frequencies = np.fft.fftfreq(1 << len(sent).bit_length(), 1e6 / link.sample_rate)
        response = np.exp(-2j * np.pi * np.outer(frequencies, URBAN_DELAYS_US)) @ paths
        sent = np.fft.ifft(np.fft.fft(sent, len(response)) * response)[: len(sent)]
    if air.ppm:
        sent = shift_sampling(sent, air.ppm)
    sent = sent[start : start + length]
    return sent / np.sqrt(np.mean(np.abs(sent) ** 2)), start


def _grid(rng, link, load, symbols):
    shape = (len(link.carriers), symbols)
    carrier, symbol = np.indices(shape)
    reference = np.isin(symbol % 7, (0, 4)) & (carrier % 6 == 3 * (symbol % 7 == 4))
    used = reference | (rng.random(symbols) < load)
    return used * np.exp(0.5j * np.pi * (rng.integers(4, size=shape) + 0.5))
