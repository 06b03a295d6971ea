"""Band-limited interpolation by a Kaiser-windowed sinc."""

from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.compiled import compiled

HALF_WIDTH = 32
_KAISER_BETA = 10.0
_PHASES = 1024


def interpolate(samples: Complex, times: Real) -> Complex:
    """The signal [..., n] at `times` [..., m], in samples. It is zero outside the array.

    The error is below -95 dB for frequencies within ±0.45 of the sample rate, at `HALF_WIDTH`
    samples or more from both ends.
    """
    batch = np.broadcast_shapes(samples.shape[:-1], times.shape[:-1])
    length, margin = samples.shape[-1], 2 * HALF_WIDTH
    padded = np.zeros((*batch, length + 2 * margin), complex)
    padded[..., margin : margin + length] = samples
    times = np.clip(times, -HALF_WIDTH, length + HALF_WIDTH - 1)
    fine, fraction = np.divmod(times * _PHASES, 1)
    whole, phase = np.divmod(fine.astype(np.int64), _PHASES)
    rows = np.arange(0, padded.size, padded.shape[-1]).reshape(*batch, 1)
    first, flat = rows + whole + HALF_WIDTH + 1, padded.ravel()
    result = np.zeros(first.shape, complex)
    for tap, (weights, slopes) in enumerate(zip(*_kernel(), strict=True)):
        result += flat[first + tap] * (weights[phase] + fraction * slopes[phase])
    return result


def resample(samples: Complex, first: float, step: float, count: int) -> Complex:
    """The signal [n] at `count` times, `step` samples apart from `first`, without aliases.

    It is `interpolate` with the kernel widened by a step above 1: what lies within ±0.45 of the
    lower rate is kept, and what lies beyond ±0.55 is removed.
    """
    weights, _ = _kernel()
    table = np.append(weights[:, :0:-1].ravel(), [0.0, 0.0])
    return _filtered(samples, first + step * np.arange(count), max(step, 1.0), table)


@compiled(fastmath=True)
def _filtered(samples: Complex, times: Real, width: float, table: Real) -> Complex:
    result = np.zeros(len(times), np.complex128)
    reach, pitch = HALF_WIDTH * width, _PHASES / width
    for m, time in enumerate(times):
        first, stop = int(np.ceil(time - reach)), int(time + reach) + 1
        total = 0j
        for n in range(max(first, 0), min(stop, len(samples))):
            position = (n - time + reach) * pitch  # in the table
            whole = int(position)
            weight = table[whole] + (position - whole) * (table[whole + 1] - table[whole])
            total += samples[n] * weight
        result[m] = total / width
    return result


@cache
def _kernel() -> tuple[Real, Real]:
    """Weights as [tap, phase], and their steps to the next phase."""
    taps = np.arange(1 - HALF_WIDTH, HALF_WIDTH + 1)
    distance = taps[:, None] - np.arange(_PHASES + 1) / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / HALF_WIDTH) ** 2)) / np.i0(_KAISER_BETA)
    weights = np.sinc(distance) * window
    return weights, np.diff(weights)
