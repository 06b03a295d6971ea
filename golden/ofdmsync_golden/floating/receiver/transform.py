"""The stage that gives a data symbol's bins: a plain FFT, or one behind `phase-track`.

Both take `windows` [2, N], as `correct` gives them. `response` is the expected gain of each bin of
the unitary FFT, and `noise` the variance of a sample.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase
from ofdmsync_golden.link.modulation import Modulation


class Symbol(NamedTuple):
    """What a frame controller says of a data symbol. Arrays are over the FFT's bins."""

    pilots: Complex
    data: Flags
    prefix: int
    modulation: Modulation | None
    """If it is known, the trackers learn from decisions."""


Transform = Callable[[Complex, Symbol, Complex, float], Complex]


def plain_fft(windows: Complex, symbol: Symbol, response: Complex, noise: float) -> Complex:
    return np.fft.fft(windows, norm="ortho")


def phase_tracked_fft(
    windows: Complex, symbol: Symbol, response: Complex, noise: float, *, step_deg: float
) -> Complex:
    """Without the phase noise within the symbol. The common phase is left to its tracker."""
    assert symbol.modulation
    known = symbol.pilots, symbol.data, symbol.modulation
    phase = track_phase(windows[0], response, *known, noise, step_deg=step_deg).phase
    return np.fft.fft(windows * np.exp(-1j * (phase - phase.mean())), norm="ortho")
