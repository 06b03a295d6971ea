"""From a block of samples that begins anywhere, to the synchronisation of its first symbol."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.floating.kernels.peak_search import grid_peak
from ofdmsync_golden.floating.stream.coarse import coarse_synchronisation
from ofdmsync_golden.floating.stream.dc import DcMean
from ofdmsync_golden.floating.stream.demodulator import SampleSource, Synchronisation, demodulate
from ofdmsync_golden.floating.stream.lock import PRESENT
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.link.stream_symbol import Guess

MAX_SFO = 200
"""The sampling offset that is searched, in ppm."""
_PREFIX_SAMPLES = 2048
"""What a block's prefixes should hold together, to be found well below the noise."""
_LEAST_SYMBOLS = 8
_STRETCH_PAIRS = 48
"""Pairs of pilots that tell a signal from noise."""
_DC_MEMORY = 512
"""In symbols. The notch must be far narrower than a carrier."""


class Acquisition(NamedTuple):
    sync: Synchronisation
    """That of the first symbol."""
    pilots: Complex
    """[symbol, antenna, carrier]: the channel at the pilots. It is zero where none came."""
    coherence: float
    """How well a symbol's pilots agree with the next ones on their carriers, from 0 to 1."""
    dc: DcMean


def block_symbols(frame: PilotFrame) -> int:
    """The symbols that one attempt looks at. They outlast any pause of the pilots, as in TDD."""
    for_prefixes = int(np.clip(_PREFIX_SAMPLES // frame.link.prefix, 16, 256))
    return max(for_prefixes, 4 * frame.revisit + frame.longest_pause)


def acquire(
    frame: PilotFrame, source: SampleSource, start: int, max_shift: int, guess: Guess | None = None
) -> Acquisition | None:
    """Look for the link in the block from the sample `start`, or in what the stream has of it.

    A `guess`, whose sample counts from `start`, takes the place of the prefixes.
    """
    length = (block_symbols(frame) + 1) * frame.link.symbol_length
    _, samples = source.read(start, start + length)
    if len(samples) <= max(_LEAST_SYMBOLS, 2 * frame.revisit + 2) * frame.link.symbol_length:
        return None
    dc = DcMean(samples, _DC_MEMORY * frame.link.symbol_length)
    coarse = coarse_synchronisation(frame, samples, dc.value, max_shift, guess)
    if coarse is None:
        return None
    sync, stop = replace(coarse, sample=coarse.sample + start), start + len(samples)
    # The second pass is free of the leakage that the first one's offsets cause.
    for _ in range(2):
        sync = _refined(frame, sync, _pilots(frame, source, sync, stop))
    pilots = _pilots(frame, source, sync, stop)
    present, coherence = _present(frame, pilots)
    if not present.any():
        return None
    first = int(np.argmax(present))
    # Symbols just before the first pilots belong to the signal too, unless some were missed.
    if not pilots[:first].any():
        first = 0
    for _ in range(first):
        sync = sync.advanced(frame)
    return Acquisition(sync, (pilots * present[:, None, None])[first:], coherence, dc)


def _pilots(frame: PilotFrame, source: SampleSource, sync: Synchronisation, stop: int) -> Complex:
    """The channel at the pilots of the symbols up to the sample `stop`."""
    found = []
    while sync.window_start + frame.link.fft_size * sync.step <= stop:
        received = demodulate(frame, source, sync)
        assert received is not None
        found.append(frame.least_squares(received, sync.place))
        sync = sync.advanced(frame)
    return np.array(found)


def _pairs(pilots: Complex, apart: int) -> tuple[Complex, Real]:
    """For each pilot and the one so many symbols later: their product, and their mean power."""
    earlier, later = pilots[:-apart], pilots[apart:]
    products = later * earlier.conj()
    return products, (products != 0) * (abs(earlier) ** 2 + abs(later) ** 2) / 2


def _refined(frame: PilotFrame, sync: Synchronisation, pilots: Complex) -> Synchronisation:
    """Corrected for how the pilots turn: carrier k by (cfo + k sfo) turns in an FFT's length.

    Pilots far apart in time show the sampling offset best, but would alias the carrier's.
    """
    # Each symbol has the same say, however much interference it holds.
    pilots = pilots / np.maximum(np.linalg.norm(pilots, axis=(1, 2), keepdims=True), 1e-150)
    used = np.flatnonzero(pilots.any(axis=(0, 1)))
    rounds = range(frame.revisit, len(pilots), frame.revisit)
    sums = np.array([_pairs(pilots[..., used], apart)[0].sum(axis=(0, 1)) for apart in rounds])
    radians = (
        -1e-6 * frame.revisit_radians * np.outer(range(1, len(sums) + 1), frame.carriers[used])
    )

    def totals(sfo: float) -> Complex:
        return np.asarray(np.sum(sums * np.exp(1j * radians * (sfo - sync.sfo)), axis=1))

    step = min(0.5 / abs(radians).max(), MAX_SFO / 4)
    sfo = float(grid_peak(lambda sfo: np.sum(abs(totals(sfo)) ** 2), -MAX_SFO, MAX_SFO, step))
    cfo = sync.cfo + np.angle(totals(sfo)[0]) / frame.revisit_radians
    return replace(sync, cfo=float(cfo), sfo=sfo)


def _present(frame: PilotFrame, pilots: Complex) -> tuple[Flags, float]:
    """[symbol]: whether its pilots were sent; and the coherence of those that were.

    The signal may fill any part of the block, so its best stretch sets the standard.
    """
    products, powers = _pairs(pilots, frame.revisit)
    present, paired = np.zeros(len(pilots), bool), np.flatnonzero(powers.any(axis=(1, 2)))
    if not len(paired):
        return present, 0.0
    each = products[paired].real.sum(axis=(1, 2)) / powers[paired].sum(axis=(1, 2))
    stretch = -(-_STRETCH_PAIRS * len(paired) // int(np.count_nonzero(powers)))
    ahead = sliding_window_view(np.pad(each, (0, stretch - 1), "symmetric"), stretch).mean(axis=1)
    if ahead.max() <= 0:
        return present, 0.0
    typical = float(np.median(each[ahead > PRESENT * ahead.max()]))
    agree = paired[np.minimum(each, ahead) > PRESENT * abs(typical)]
    present[agree] = present[agree + frame.revisit] = True
    return present, typical
