"""From carriers to samples and back, batched over leading axes.

A grid is [..., data symbol, FFT bin]. The DFT is unitary, and one gain on top of it gives unit
sample power to a symbol whose active carriers have unit power.
"""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.diversity import space_time_streams
from ofdmsync_golden.link.link import Link, require_whole_pairs
from ofdmsync_golden.link.modulation import Modulation, random_points
from ofdmsync_golden.link.preamble import Training
from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Bursts:
    """Bursts as sent, with what they carry."""

    samples: Complex
    """[burst, sample]: the preamble, then the data symbols. Several antennas' samples add."""
    grid: Complex
    """[burst, data symbol, FFT bin]: data and pilots. Two streams have an axis after `burst`."""
    antenna_samples: Complex
    """[burst, transmit antenna, sample]: what each antenna sends."""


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


def antenna_grids(link: Link, grid: Complex) -> Complex:
    """What each transmit antenna sends for a grid, as [..., antenna, data symbol, FFT bin].

    A link of two streams takes [..., stream, data symbol, FFT bin]. With `spatial`, the grid gives
    only the data, and each antenna has half the power. Without, the first sends the grid alone.
    Either way, pilots that name an `antenna` come from it alone, at their stated values.
    """
    shared = _shared_grids(link, grid)
    if not link.has_pilot_roles:
        return shared
    symbols = shared.shape[-2]
    owners = link.pilot_antennas(symbols)
    own = link.pilot_grid(symbols) * (owners == np.arange(link.antennas)[:, None, None])
    return np.where(owners < 0, shared, own)


def _shared_grids(link: Link, grid: Complex) -> Complex:
    if link.spatial is None:
        silent = [np.zeros_like(grid)] * (link.antennas - 1)
        return np.stack([grid, *silent], axis=-3)
    symbols = grid.shape[-2]
    if link.spatial == "alamouti":
        require_whole_pairs(link, symbols)
        grid = space_time_streams(grid)
    require(
        grid.shape[-3:-2] == (2,),
        f"{link} has two streams, and the grid is {grid.shape}: give [stream, symbol, FFT bin]",
    )
    pilots = link.pilot_grid(symbols)
    pilots = np.stack([pilots, pilots * link.second_pilot_signs])
    return np.where(link.data_mask(symbols), grid, pilots) / np.sqrt(2)


def burst_samples(link: Link, grid: Complex) -> Complex:
    """The preamble and then a grid as `antenna_grids` takes it, as [..., antenna, time]."""
    data = modulate(link, antenna_grids(link, grid))
    preamble = np.broadcast_to(preamble_samples(link), (*data.shape[:-1], link.preamble_length))
    return np.concatenate([preamble, data], axis=-1)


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

    Several antennas add, as over equal flat channels; `antenna_samples` has them apart. Two streams
    give a `grid` of [burst, stream, symbol, FFT bin]. An odd `symbols` cuts an Alamouti pair.
    """
    drawn = link.whole_pairs(symbols)
    grid = random_grid(link, rng, count * link.streams, drawn, modulation)
    if link.streams > 1:
        grid = grid.reshape(count, link.streams, drawn, link.fft_size)
    length = link.preamble_length + sum(np.resize(link.prefixes, symbols) + link.fft_size)
    sent = burst_samples(link, grid)[..., :length]
    return Bursts(sent.sum(axis=1), grid[..., :symbols, :], sent)


def _to_time(link: Link, bins: Complex) -> Complex:
    return np.fft.ifft(bins, norm="ortho") * carrier_gain(link)
