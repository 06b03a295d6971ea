"""The FFT windows of data symbols, in samples that begin with the first of those windows."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require


def data_start(link: Link) -> int:
    """Samples from the known symbol to the first data symbol's window; 0 if there is none."""
    known = link.known_symbol
    return 0 if known is None else link.preamble_length - known.start + link.prefixes[0]


def window_starts(link: Link, symbols: int) -> Ints:
    """The first sample of each window."""
    return link.symbol_starts(symbols) - link.prefixes[0]


def windows_span(link: Link, symbols: int) -> int:
    """Samples from the start of the first window to the end of the final one."""
    slots, rest = divmod(symbols, len(link.prefixes))
    prefixes = slots * sum(link.prefixes) + sum(link.prefixes[:rest])
    return symbols * link.fft_size + prefixes - link.prefixes[0]


def mean_symbol_length(link: Link) -> float:
    return link.fft_size + sum(link.prefixes) / len(link.prefixes)


def window_times(link: Link, length: int, least: int = 1) -> Ints:
    """The samples [symbol, n] of every whole window among `length` samples."""
    require(
        length >= windows_span(link, least),
        f"{length} samples are too few: give at least {windows_span(link, least)}",
    )
    starts = window_starts(link, length // link.symbol_length + 1)
    return starts[starts + link.fft_size <= length, None] + np.arange(link.fft_size)


def cut_windows(link: Link, samples: Complex, least: int = 1) -> Complex:
    """Every whole window of samples [..., time], as [..., symbol, n]."""
    return samples[..., window_times(link, samples.shape[-1], least)]


def fade_in(length: int) -> Real:
    """A raised cosine [length] between 0 and 1, without those ends. One sample gives 1/2."""
    return np.sin(np.pi / 2 * np.arange(1, length + 1) / (length + 1)) ** 2
