"""The stage that gives a data symbol's bins: a plain FFT, or one behind `phase-track`.

Both take `windows` [antenna, 2, N], as `correct` gives them. `response` [antenna, stream, FFT bin]
is the expected gain of each bin of the unitary FFT, and `noise` [antenna] the variance of a sample.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation


class Symbol(NamedTuple):
    """What a frame controller says of a data symbol. Arrays are over the FFT's bins."""

    pilots: Complex
    """With two transmit streams, a row for each."""
    data: Flags
    prefix: int
    modulation: Modulation | None
    """If it is known, the trackers learn from decisions."""


def link_symbols(
    link: Link, numbers: Iterable[int], modulation: Modulation | None
) -> Iterator[Symbol]:
    """Those data symbols of a link."""
    pilots, data = _period(link)
    for n in numbers:
        row, prefix = n % len(data), link.prefixes[n % len(link.prefixes)]
        yield Symbol(pilots[row], data[row], prefix, modulation)


@lru_cache(maxsize=16)
def _period(link: Link) -> tuple[Complex, Flags]:
    pilots = link.pilot_grid(link.pilot_period)
    if link.spatial:
        pilots = np.stack([pilots, pilots * link.second_pilot_signs], axis=1)
    return pilots, link.data_mask(link.pilot_period)


Transform = Callable[[Complex, Symbol, Complex, Real], Complex]


def plain_fft(windows: Complex, symbol: Symbol, response: Complex, noise: Real) -> Complex:
    return np.fft.fft(windows, norm="ortho")


def phase_tracked_fft(
    windows: Complex, symbol: Symbol, response: Complex, noise: Real, *, step_deg: float
) -> Complex:
    """Without the phase noise within the symbol. The common phase is left to its tracker."""
    assert symbol.modulation and response.shape[:2] == (1, 1), "one antenna at each end"
    known = symbol.pilots, symbol.data, symbol.modulation
    phase = track_phase(windows[0, 0], response[0, 0], *known, noise[0], step_deg=step_deg).phase
    return np.fft.fft(windows * np.exp(-1j * (phase - phase.mean())), norm="ortho")
