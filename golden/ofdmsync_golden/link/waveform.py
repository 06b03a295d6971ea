"""From carriers to samples and back, batched over leading axes.

A grid is [..., data symbol, FFT bin]. The DFT is unitary, and one gain on top of it gives unit
sample power to a symbol whose active carriers have unit power.
"""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, random_points
from ofdmsync_golden.link.preamble import Training
from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Bursts:
    """Bursts as sent, with what they carry."""

    samples: Complex
    """[burst, sample]: the preamble, then the data symbols."""
    grid: Complex
    """[burst, data symbol, FFT bin]: data and pilots."""


def carrier_gain(link: Link) -> float:
    """What the unitary FFT of a sent symbol shows for a carrier value of 1."""
    return float(np.sqrt(link.fft_size / len(link.carriers)))


def training_symbol(link: Link, field: Training) -> Complex:
    """One whole symbol of a preamble field, without a prefix, as [antenna, sample]."""
    return _to_time(link, field.spectrum(link.fft_size))


def preamble_samples(link: Link) -> Complex:
    """The whole preamble as [antenna, sample], on the scale where data has unit power."""
    parts = [np.zeros((link.antennas, 0), complex)]
    for field in link.preamble:
        times = np.tile(np.arange(-field.prefix, field.length), field.copies)
        parts.append(training_symbol(link, field)[:, times % link.fft_size])
    return np.concatenate(parts, axis=-1)


def random_grid(
    link: Link,
    rng: np.random.Generator,
    count: int,
    symbols: int,
    modulation: Modulation | None = None,
) -> Complex:
    """`count` grids of pilots and random data: of `modulation`, or the link's, or else QPSK."""
    grid = np.tile(link.pilot_grid(symbols), (count, 1, 1))
    data = link.data_mask(symbols)
    shape = (count, int(data.sum()))
    grid[:, data] = random_points(rng, modulation or link.modulation or "qpsk", shape)
    return grid


def modulate(link: Link, grid: Complex) -> Complex:
    """Samples [..., time] of unit power from a grid [..., symbol, FFT bin], with prefixes."""
    symbols, size = grid.shape[-2], link.fft_size
    symbol = np.repeat(np.arange(symbols), np.resize(link.prefixes, symbols) + size)
    time = np.arange(len(symbol)) - link.symbol_starts(symbols)[symbol]
    return _to_time(link, grid)[..., symbol, time % size]


def demodulate(link: Link, samples: Complex, symbols: int) -> Complex:
    """The grid [..., symbol, FFT bin] in samples [..., time] that begin with the first prefix."""
    times = link.symbol_starts(symbols)[:, None] + np.arange(link.fft_size)
    require(
        times.max(initial=-1) < samples.shape[-1],
        f"{samples.shape[-1]} samples do not hold {symbols} symbols: ask for fewer",
    )
    return np.fft.fft(samples[..., times], norm="ortho") / carrier_gain(link)


def random_bursts(
    link: Link,
    rng: np.random.Generator,
    count: int,
    symbols: int,
    modulation: Modulation | None = None,
) -> Bursts:
    """`count` bursts of random data: `samples` [burst, time] and `grid` [burst, symbol, FFT bin].

    Several antennas' preambles add, as over equal flat channels.
    """
    grid = random_grid(link, rng, count, symbols, modulation)
    preamble = np.tile(preamble_samples(link).sum(axis=0), (count, 1))
    return Bursts(np.concatenate([preamble, modulate(link, grid)], axis=-1), grid)


def _to_time(link: Link, bins: Complex) -> Complex:
    return np.fft.ifft(bins, norm="ortho") * carrier_gain(link)
