"""Timing and the fractional offset from the prefix; the integer offset and place from pilots."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import grey_closing, uniform_filter1d

from ofdmsync_golden.arrays import Complex, Flags
from ofdmsync_golden.design.fold_grid import FoldGrid
from ofdmsync_golden.floating.cfo.prefix import fold
from ofdmsync_golden.floating.stream.demodulator import Synchronisation
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.pilot_search import search_pilots
from ofdmsync_golden.link.stream_symbol import Guess

_LOUDEST = 2.0
"""Times a block's median power. Anything louder may be a burst from another transmitter."""


def coarse_synchronisation(
    frame: PilotFrame, samples: Complex, dc: complex, max_shift: int, guess: Guess | None = None
) -> Synchronisation | None:
    """That of a block's first whole symbol, if the block holds the link's pilots."""
    samples = samples - dc
    power = uniform_filter1d(abs(samples) ** 2, frame.link.symbol_length)
    limit = max(_LOUDEST * np.median(power), 1e-6 * power.max(), 1e-300)
    levelled = samples / np.sqrt(np.maximum(power / limit, 1))
    timing = _guessed_timing(frame, guess) if guess else _prefix_timing(frame, levelled)
    sync = _matched(frame, samples, timing, max_shift)
    if sync and not guess and frame.longest_pause >= frame.revisit:
        # In a pause, such as TDD's, other transmitters have prefixes too. Look again without them.
        timing = _prefix_timing(frame, levelled * _is_sent(frame, sync, len(samples)))
        sync = _matched(frame, samples, timing, max_shift)
    return sync and replace(sync, dc=dc)


def _matched(
    frame: PilotFrame, samples: Complex, timing: tuple[int, float, float], max_shift: int
) -> Synchronisation | None:
    size = frame.link.fft_size
    prefix_start, window_start, fraction = timing
    starts = np.rint(np.arange(window_start, len(samples) - size, frame.period))
    times = starts.astype(int)[:, None] + np.arange(size)
    windows = samples[times] * np.exp(-2j * np.pi * fraction * times / size)
    match = search_pilots(frame, np.fft.fft(windows), max_shift)
    if match is None:
        return None
    sample = prefix_start + frame.link.prefix
    return Synchronisation(sample, match.place, match.shift + fraction, sample - window_start)


def _is_sent(frame: PilotFrame, sync: Synchronisation, length: int) -> Flags:
    """[sample]: whether its symbol has pilots, or lies between two that do and are close."""
    has_pilots = frame.pilots.any(axis=(1, 2))
    is_sent = grey_closing(has_pilots, frame.revisit, mode="wrap")
    symbols = (np.arange(length) - sync.sample + frame.link.prefix) // frame.period
    return np.asarray(is_sent[(sync.place + symbols.astype(int)) % frame.length])


def _guessed_timing(frame: PilotFrame, guess: Guess) -> tuple[int, float, float]:
    """As `_prefix_timing`, with the window in the middle of the prefix."""
    sample, cfo = guess
    start = round((sample - frame.link.prefix) % frame.period)
    return start, start + frame.link.prefix / 2, cfo - round(cfo)


def _prefix_timing(frame: PilotFrame, samples: Complex) -> tuple[int, float, float]:
    """Where the strongest path's prefix starts, where every path has its own, and the offset.

    The second is where the samples correlate best with their copies: a window may start there.
    """
    grid, size = FoldGrid(frame.link), frame.link.fft_size
    ends = grid.period_ends(0, len(samples) // frame.link.symbol_length)
    ends = ends[ends + size <= len(samples)]
    window = fold.find_window(grid, *fold.folded(grid, samples, ends), len(ends))
    weights = fold.measured_weights(window)
    start = grid.unused[0] + window.position * grid.bin_samples
    middle = np.average(np.arange(len(weights)) + 0.5, weights=weights**2) * grid.bin_samples
    return start, start + float(middle), float(np.angle(weights @ window.products) / (2 * np.pi))
