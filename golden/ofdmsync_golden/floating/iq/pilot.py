"""The carrier offset of a turned pilot under I/Q imbalance, and the compensator fitted to it.

Equation numbers are those of the chapter "PHY Layer Issues: System Imperfections", section 3.3.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.peak_search import grid_peak
from ofdmsync_golden.link.turned_pilot import TurnedPilot
from ofdmsync_golden.parameters import require

_GRID_POINTS = 128
"""Grid points on each side of zero. From one to the next, Ω moves by π/256."""


def nls_cfo(samples: Complex, pilot: TurnedPilot) -> Real:
    """Nonlinear least squares, (3.28): fits the pilot and its image, which turn opposite ways.

    `samples` [..., time] begin with the pilot. The offset [...] is in the pilot's spacings, within
    ±`pilot.cfo_limit`. Neither the symbol, the channel nor the imbalance need be known.
    """
    covariance = _covariance(samples, pilot).real
    return _search(lambda cfo: np.tensordot(covariance, pilot.projector(cfo)), pilot)


def one_tone_cfo(samples: Complex, pilot: TurnedPilot) -> Real:
    """The offset [...] in the pilot's spacings, from `samples` [..., time] that begin with it.

    It is `nls_cfo` with no image in the model, (3.30), so an imbalance sets an error floor.
    """
    covariance = _covariance(samples, pilot)

    def energy(cfo: float) -> Real:
        tone = np.exp(1j * pilot.phases(cfo))
        return np.tensordot(covariance, np.outer(tone.conj(), tone)).real

    return _search(energy, pilot)


def nls_noise(samples: Complex, pilot: TurnedPilot, cfo: ArrayLike) -> Real:
    """A sample's complex noise variance [...], from the residual of the fit at `cfo` [...].

    `samples` [..., time] begin with the pilot, and `cfo` is in its spacings.
    """
    complement = np.eye(pilot.repeats) - pilot.projector(cfo)
    residual = np.sum(complement * _covariance(samples, pilot).real, axis=(-1, -2))
    return residual / (pilot.length * (pilot.repeats - 2))


def _covariance(samples: Complex, pilot: TurnedPilot) -> Complex:
    repeats = pilot.stack(samples)[..., pilot.offset_window]
    return repeats @ np.swapaxes(repeats, -1, -2).conj()


def _search(metric: Callable[[float], Real], pilot: TurnedPilot) -> Real:
    step = pilot.cfo_limit / _GRID_POINTS
    return grid_peak(metric, step - pilot.cfo_limit, pilot.cfo_limit - step, step)


def fit_iq_compensator(
    frames: Complex,
    pilot: TurnedPilot,
    cfo: ArrayLike,
    taps: int = 5,
    *,
    noise: ArrayLike = 0.0,
    padded: bool = False,
) -> tuple[Real, Real]:
    """The taps [..., tap] and cross term [...] that make each repeat the one before it, turned.

    This is (3.32), with the normal equations summed over `frames` [..., frame, time], each of which
    begins with the pilot. `cfo` [..., frame] is in the pilot's spacings. Noise shrinks the answer:
    give its variance [..., frame], as from `nls_noise`, to remove that bias. `padded` filters each
    symbol between zeros, as (3.36) is printed, which leaves an image even without noise.

    Whatever the frames say nothing of, such as a band with no signal, is left uncorrected.
    """
    require(np.ndim(frames) >= 2, "frames must be [..., frame, time]: give one as samples[None]")
    columns = _regressors(pilot.stack(frames), pilot, taps, padded)
    rotations = np.exp(1j * np.diff(pilot.phases(cfo)))[..., None, None]
    rows = columns[..., 1:, :, :] - rotations * columns[..., :-1, :, :]
    rows = rows.reshape(*rows.shape[:-4], -1, taps + 1)
    products = np.swapaxes(rows, -1, -2).conj() @ rows

    variance = np.broadcast_to(noise, np.shape(frames)[:-1]).sum(axis=-1)
    bias = (pilot.repeats - 1) * pilot.length * variance[..., None, None]
    normal = products.real - bias * np.eye(taps + 1)
    # The output's imaginary part is Q, the last column, times j.
    right = products[..., -1].imag - normal[..., taps // 2]
    change = np.linalg.pinv(normal, 1e-12, hermitian=True) @ right[..., None]
    solution = np.eye(taps + 1)[taps // 2] + change[..., 0]
    return solution[..., :-1], solution[..., -1]


def _regressors(repeats: Complex, pilot: TurnedPilot, taps: int, padded: bool) -> Real:
    """What each unknown multiplies, as [..., repeat, output, unknown]."""
    window = repeats[..., pilot.filter_window(taps)]
    if padded:
        zeros = [(0, 0)] * (repeats.ndim - 1) + [(taps - 1, taps - 1)]
        window = np.pad(repeats[..., pilot.offset_window], zeros)
    newest_first = sliding_window_view(window, taps, axis=-1)[..., ::-1]
    return np.concatenate([newest_first.real, newest_first.imag[..., [taps // 2]]], axis=-1)
