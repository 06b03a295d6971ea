"""The carrier offset of a turned pilot under I/Q imbalance.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.3.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.cfo.search import grid_peak
from ofdmsync_golden.link.turned_pilot import TurnedPilot

_STEPS = 128
"""Of the grid, on each side of zero: Ω moves by π/256."""


def nls_cfo(samples: Complex, pilot: TurnedPilot) -> Real:
    """Nonlinear least squares, (3.28): fits the pilot and its image, which turn opposite ways.

    `samples` [..., time] begin with the pilot. The offset [...] is in the pilot's spacings, within
    ±`pilot.cfo_limit`. Neither the symbol, the channel nor the imbalance need be known.
    """
    covariance = _covariance(samples, pilot).real
    return _search(lambda cfo: np.tensordot(covariance, pilot.projector(cfo)), pilot)


def one_tone_cfo(samples: Complex, pilot: TurnedPilot) -> Real:
    """As `nls_cfo`, but with no image in its model, (3.30): an imbalance sets a floor."""
    covariance = _covariance(samples, pilot)

    def energy(cfo: float) -> Real:
        tone = np.exp(1j * pilot.phases(cfo))
        return np.tensordot(covariance, np.outer(tone.conj(), tone)).real

    return _search(energy, pilot)


def nls_noise(samples: Complex, pilot: TurnedPilot, cfo: ArrayLike) -> Real:
    """The complex noise variance [...] of a sample, from what the fit at `cfo` [...] leaves."""
    rest = np.eye(pilot.repeats) - pilot.projector(cfo)
    residual = np.sum(rest * _covariance(samples, pilot).real, axis=(-1, -2))
    return residual / (pilot.length * (pilot.repeats - 2))


def _covariance(samples: Complex, pilot: TurnedPilot) -> Complex:
    repeats = pilot.stack(samples)[..., pilot.offset_window]
    return repeats @ np.swapaxes(repeats, -1, -2).conj()


def _search(cost: Callable[[float], Real], pilot: TurnedPilot) -> Real:
    step = pilot.cfo_limit / _STEPS
    return grid_peak(cost, step - pilot.cfo_limit, pilot.cfo_limit - step, step)
