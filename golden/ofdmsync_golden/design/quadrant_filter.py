"""Taps for a matched filter that sees only the quadrant of each sample: the signs of I and Q.

With R rotations the filter runs R times, on samples turned by r / R of a quadrant, and adds the
sums. Together they resolve finer phases, and they give a weak tap less weight by disagreeing on it.
`waveform` is [tap], at any level.
"""

import math
from itertools import product

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints

_RMS = 0.7
"""The waveform is scaled to this rms, where 1 is all R phasors of a tap in line."""


def quadrant_taps(waveform: Complex, rotations: int) -> Ints:
    """Quadrants 0 to 3, anticlockwise, as [rotation, tap]: those with the least squared error."""
    choices = np.array(list(product(range(4), repeat=rotations)))
    phasors, steps = _phasors(choices), 1j ** (4 * np.arange(rotations) / rotations)
    # A quadrant is its phase plus harmonics, of a third and a fifth, which rotations can cancel.
    harmonics = np.abs(phasors @ steps) ** 2 / 9 + np.abs(phasors @ steps.conj()) ** 2 / 25
    wanted = _RMS * rotations * _unit_power(waveform)[:, None]
    errors = np.abs(phasors.sum(-1) - wanted) ** 2 + harmonics
    return choices[np.round(errors, 9).argmin(-1)].T


def small_signal_gain(waveform: Complex, quadrants: Ints) -> float:
    """The filter's output for a weak path, over that path's share of the received amplitude."""
    taps = _phasors(quadrants.T).sum(-1)
    return math.sqrt(2 / math.pi) * float(abs(np.vdot(taps, _unit_power(waveform))))


def clutter_rms(waveform: Complex, rotations: int) -> float:
    """The rms output at lags without a path, where 1 is a perfect match, from 10 dB of SNR up.

    Its terms, fitted to simulations, are noise, the envelope that phases lose, and quantisation.
    """
    envelope = 1 - np.mean(np.abs(_unit_power(waveform))) ** 2
    return math.sqrt((0.1 + 2.2 * envelope + 1.2 / rotations) / len(waveform))


def _unit_power(waveform: Complex) -> Complex:
    return waveform / np.sqrt(np.mean(np.abs(waveform) ** 2))


def _phasors(quadrants: Ints) -> Complex:
    """The centre of each of `quadrants` [..., rotation], before its rotation."""
    rotations = quadrants.shape[-1]
    return 1j ** (quadrants + 0.5 - np.arange(rotations) / rotations)
