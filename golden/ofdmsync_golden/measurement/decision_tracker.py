"""Decision-directed tracking of a burst's phase, delay and channel, symbol by symbol.

Two Kalman filters track phase and delay. No modulation, level or length is assumed: each symbol is
tried against every constellation. A dense one lies near any value, so it is accepted only if the
errors are far below its uniform error, that of values spread evenly over it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.link.modulation import Modulation, constellation
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

UNDECIDED = -1
_USUAL: tuple[Modulation, ...] = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "1024qam")
_MAX_BLIND_SYMBOLS = 8
_PHASE_STEP_VARIANCE = np.radians(4) ** 2
_PHASE_RATE_VARIANCE = np.radians(12) ** 2
_SFO_VARIANCE = 80e-6**2
_MAX_ROTATION = np.radians(21)
_RELIABLE = 0.2
"""An error under this share of the uniform error leaves no doubt about the constellation."""


class ConstellationTable(NamedTuple):
    """The candidates, as arrays [constellation] that Numba takes."""

    sides: Ints
    """Points on a side of a square QAM, or zero for a constellation that is listed in `points`."""
    points: Complex
    counts: Ints
    uniform_errors: Real
    """The mean squared distance to the nearest point, for uniformly distributed values."""


class TrackedSymbols(NamedTuple):
    """A row for each symbol, up to the last that fits the link."""

    sent: Complex
    """Pilots and decisions [symbol, FFT bin], and zero where nothing is known."""
    constellations: Ints
    """Indices into `constellation_table`, or `UNDECIDED`."""
    phases: Real
    """In radians."""
    delays: Real
    """In samples."""


class _Frame(NamedTuple):
    """What the link says of a burst, on its active carriers."""

    data: Flags
    times: Real
    """In symbols."""
    slopes: Real
    """The phase of each carrier for a delay of one sample."""
    repeats: int
    drift_variance: float
    table: ConstellationTable


class _Kalman(NamedTuple):
    """The state of a second-order tracking loop: a value, and its rate for each symbol."""

    value: float
    rate: float
    variance: float
    covariance: float
    rate_variance: float


@cache
def constellation_table(extra: Modulation | None) -> tuple[tuple[str, ...], ConstellationTable]:
    """The usual constellations, BPSK on either axis, and both PSKs with empty carriers."""
    sets = [(str(name), constellation(name)) for name in dict.fromkeys([*_USUAL, extra]) if name]
    sets += [("bpsk", 1j * constellation("bpsk"))]
    sets += [(name, np.append(points, 0)) for name, points in sets[:2]]
    sides = [round(len(points) ** 0.5) if name.endswith("qam") else 0 for name, points in sets]
    table = np.array([np.resize(points, 64) for _, points in sets])
    closest = [np.sort(np.abs(points - points[0]))[1] for _, points in sets]
    counts = np.array([len(points) for _, points in sets])
    names = tuple(name for name, _ in sets)
    return names, ConstellationTable(np.array(sides), table, counts, np.square(closest) / 6)


def track_symbols(
    grid: SymbolGrid, spectra: Complex, channel: Complex, noise: float
) -> TrackedSymbols:
    """From `spectra` [symbol, FFT bin], and the known symbol's `channel` and `noise` variance."""
    rows, active, link = len(spectra), grid.active, grid.link
    frame = _Frame(
        data=np.ascontiguousarray(grid.data[:rows, active]),
        times=grid.times[:rows] / link.symbol_length,
        slopes=-2 * np.pi / grid.size * grid.carriers[active],
        repeats=grid.repeats,
        drift_variance=_SFO_VARIANCE * link.symbol_length**2,
        table=constellation_table(link.modulation)[1],
    )
    sent = grid.sent[:rows].copy()
    decided, marginal = np.full(rows, UNDECIDED), np.zeros(rows, bool)
    out = TrackedSymbols(np.ascontiguousarray(sent[:, active]), decided, *np.zeros((2, rows)))
    received = np.ascontiguousarray(spectra[:, active])
    count = _track(frame, received, channel[active], noise, out, marginal)
    sent[:, active] = out.sent
    failed = (decided == UNDECIDED)[:count] & grid.data[:count].any(axis=1)
    if failed.sum() > marginal.sum() / 3:  # those that passed were lucky, and would hide noise
        sent[marginal], decided[marginal] = grid.sent[:rows][marginal], UNDECIDED
    return TrackedSymbols(sent[:count], decided[:count], out.phases[:count], out.delays[:count])


@compiled
def _track(
    frame: _Frame,
    spectra: Complex,
    channel: Complex,
    noise: float,
    out: TrackedSymbols,
    marginal: Flags,
) -> int:
    """Fills `out`, and flags the `marginal` decisions. Returns how many symbols fit the link."""
    data, times, slopes, repeats, drift_variance, table = frame
    phase = _Kalman(0.0, 0.0, _PHASE_RATE_VARIANCE, 0.0, _PHASE_RATE_VARIANCE)
    delay = _Kalman(0.0, 0.0, drift_variance, 0.0, drift_variance)
    weights = np.full(len(channel), 2.0 * repeats)
    signal, index, scale, count = np.mean(np.abs(channel) ** 2), 0, 1.0, 0
    for m in range(len(spectra)):
        step, sent = times[m] - times[max(m - 1, 0)], out.sent[m]
        phase = _predict(phase, step, _PHASE_STEP_VARIANCE)
        delay = _predict(delay, step, drift_variance / 100)
        derotated = spectra[m] * np.exp(-1j * (phase.value + delay.value * slopes))
        by_pilots, _, _ = _align(derotated, channel * sent, slopes, noise, phase, delay)
        pilots = sent != 0
        if m >= repeats and _pilots_disagree(by_pilots[pilots], (channel * sent)[pilots], noise):
            break
        carriers = data[m] & (channel != 0)
        if carriers.any():
            points, found, level, error = _classify(
                by_pilots[carriers], channel[carriers], table, index, scale, noise
            )
            if found != UNDECIDED:
                sent[carriers], out.constellations[m], index, scale = points, found, found, level
                uniform = _uniform_error(table, found, level, channel[carriers])
                marginal[m] = error > _RELIABLE * uniform
                noise += (error - noise) / 4
            elif np.mean(np.abs(derotated) ** 2) < noise + signal / 4:
                break
        aligned, phase, delay = _align(derotated, channel * sent, slopes, noise, phase, delay)
        out.phases[m], out.delays[m] = phase.value, delay.value
        if sent.any():
            count = m + 1
        elif m - count >= _MAX_BLIND_SYMBOLS:
            break
        if m >= repeats:  # recursive least squares on each carrier
            weights += np.abs(sent) ** 2
            channel = channel + (aligned - channel * sent) * sent.conj() / weights
    return count


@compiled
def _predict(state: _Kalman, step: float, process_noise: float) -> _Kalman:
    value, rate, variance, covariance, rate_variance = state
    variance += step * (2 * covariance + step * rate_variance + process_noise)
    covariance += step * rate_variance
    return _Kalman(value + step * rate, rate, variance, covariance, rate_variance)


@compiled
def _update(state: _Kalman, innovation: float, noise: float) -> tuple[_Kalman, float]:
    """The state after a measurement of variance `noise`, and the change in its value."""
    value, rate, variance, covariance, rate_variance = state
    gain, rate_gain = variance / (variance + noise), covariance / (variance + noise)
    change, rate = gain * innovation, rate + rate_gain * innovation
    rate_variance -= rate_gain * covariance
    variance, covariance = variance * (1 - gain), covariance * (1 - gain)
    return _Kalman(value + change, rate, variance, covariance, rate_variance), change


@compiled
def _align(
    received: Complex, expected: Complex, slopes: Real, noise: float, phase: _Kalman, delay: _Kalman
) -> tuple[Complex, _Kalman, _Kalman]:
    """A symbol [carrier] with its phase and delay corrected, and both filters updated by it."""
    powers, products = np.abs(expected) ** 2, received * expected.conj()
    if not powers.any():
        return received, phase, delay
    common = np.angle(products.sum())
    middle = np.sum(powers * slopes) / powers.sum()
    spread, late = np.sum(powers * (slopes - middle) ** 2), 0.0
    if spread > 1e-12 * powers.sum():
        measured = np.sum((slopes - middle) * (products * np.exp(-1j * common)).imag) / spread
        delay, late = _update(delay, measured, noise / (2 * spread))
    phase, rotation = _update(phase, common - late * middle, noise / (2 * powers.sum()))
    return received * np.exp(-1j * (rotation + late * slopes)), phase, delay


@compiled
def _pilots_disagree(received: Complex, expected: Complex, noise: float) -> bool:
    """Whether the pilots are far off, beyond both the noise and a tenth of their power."""
    count = len(received)
    error = np.sum(np.abs(received - expected) ** 2)
    return bool(error > max((2.5 * count + 10) * noise, np.sum(np.abs(expected) ** 2) / 10))


@compiled
def _classify(
    received: Complex,
    channel: Complex,
    table: ConstellationTable,
    last: int,
    scale: float,
    noise: float,
) -> tuple[Complex, int, float, float]:
    """A symbol's decisions, their constellation's index and level, and the error's variance.

    The `last` constellation, at the last `scale`, is tried first.
    """
    values, weights = received / channel, np.abs(channel) ** 2
    limit = min(max(1 - 3.5 / np.sqrt(len(values)), _RELIABLE), 0.6)
    points, level, error = _decide(values, weights, table, last, scale)
    uniform = _uniform_error(table, last, level, channel)
    if error < min(1.5 * noise, _RELIABLE * uniform) and abs(level / scale - 1) < 0.1:
        return points, last, level, error
    rms = np.sqrt(max(np.mean(np.abs(received) ** 2) - noise, noise / 100) / weights.mean())
    best, least = (points, UNDECIDED, scale, noise), np.inf
    for index in range(len(table.sides)):
        for start in (scale, rms, 1.0):
            points, level, error = _decide(values, weights, table, index, start)
            uniform = _uniform_error(table, index, level, channel)
            is_credible = error < _RELIABLE * uniform or error < min(limit * uniform, 3 * noise)
            is_credible &= np.mean(weights * np.abs(points) ** 2) > noise
            cost = (error + noise / 100) * table.counts[index]
            if is_credible and cost < least:
                best, least = (points, index, level, error), cost
    return best


@compiled
def _uniform_error(table: ConstellationTable, index: int, level: float, channel: Complex) -> float:
    return table.uniform_errors[index] * level**2 * np.mean(channel.real**2 + channel.imag**2)


@compiled
def _decide(
    values: Complex, weights: Real, table: ConstellationTable, index: int, scale: float
) -> tuple[Complex, float, float]:
    """Decisions, their level and the error's variance, after three fits of level and phase."""
    points, gain, side = np.zeros_like(values), complex(scale), table.sides[index]
    listed = table.points[index, : table.counts[index]]
    pitch = np.sqrt(6 * table.uniform_errors[index])
    for _ in range(3):
        product, energy, inverse = 0j, 0.0, 1 / gain
        for k in range(len(values)):
            point = points[k] = _nearest(values[k] * inverse, side, pitch, listed)
            product += weights[k] * values[k] * np.conj(point)
            energy += weights[k] * (point.real**2 + point.imag**2)
        if product == 0:
            return points, scale, np.inf
        gain = product / energy
    if abs(np.angle(gain)) > _MAX_ROTATION:
        return points, scale, np.inf
    errors = values - gain * points
    error = float(np.mean(weights * (errors.real**2 + errors.imag**2)))
    return abs(gain) * points, abs(gain), error


@compiled
def _nearest(value: complex, side: int, pitch: float, listed: Complex) -> complex:
    if side:
        edge = (side - 1) / 2
        real = min(max(np.floor(value.real / pitch) + 0.5, -edge), edge)
        return complex(real, min(max(np.floor(value.imag / pitch) + 0.5, -edge), edge)) * pitch
    best, least = 0j, np.inf
    for point in listed:
        distance = (value.real - point.real) ** 2 + (value.imag - point.imag) ** 2
        if distance < least:
            best, least = point, distance
    return best
