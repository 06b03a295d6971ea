"""Follows a burst symbol by symbol, and decides those whose constellation stands clear of noise.

No modulation, level or length is assumed. A dense constellation lies near any value, so one is
accepted only if the errors are far smaller than those of values strewn evenly over it.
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
_MOST_BLIND_SYMBOLS = 8
_PHASE_STEP = np.radians(4) ** 2
_PHASE_RATE = np.radians(12) ** 2
_CLOCK_ERROR = 80e-6**2
_WIDEST_TURN = np.radians(21)
_CLEAR = 0.2
"""Below this share of the even error, a constellation is beyond doubt."""


class ConstellationTable(NamedTuple):
    sides: Ints
    """Of a square constellation, or zero for one that is listed in `points`."""
    points: Complex
    counts: Ints
    even_errors: Real
    """The mean squared distance from the nearest point, of values strewn evenly."""


class TrackedSymbols(NamedTuple):
    """A row for each symbol up to the last that belongs to the link."""

    sent: Complex
    """Pilots and decisions, and zero where nothing is known."""
    alphabets: Ints
    """Indices into `alphabets`, or `UNDECIDED`."""
    phases: Real
    delays: Real
    """In samples."""


@cache
def alphabets(extra: Modulation | None) -> tuple[tuple[str, ...], ConstellationTable]:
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


def follow(layout: SymbolGrid, spectra: Complex, channel: Complex, noise: float) -> TrackedSymbols:
    """`channel` is the known symbol's, and `noise` the variance on a carrier."""
    rows, active = len(spectra), layout.active
    sent = layout.sent[:rows].copy()
    decided, phases, delays = np.full(rows, UNDECIDED), np.zeros(rows), np.zeros(rows)
    marginal = np.zeros(rows, bool)
    used = np.ascontiguousarray(sent[:, active])
    count = _follow(
        np.ascontiguousarray(spectra[:, active]),
        used,
        np.ascontiguousarray(layout.data[:rows, active]),
        layout.times[:rows] / layout.link.symbol_length,
        -2 * np.pi / layout.size * layout.carriers[active],
        channel[active],
        noise,
        layout.repeats,
        _CLOCK_ERROR * layout.link.symbol_length**2,
        alphabets(layout.link.modulation)[1],
        decided,
        marginal,
        phases,
        delays,
    )
    sent[:, active] = used
    failed = (decided == UNDECIDED)[:count] & layout.data[:count].any(axis=1)
    if failed.sum() > marginal.sum() / 3:  # those that passed were lucky, and would hide noise
        sent[marginal], decided[marginal] = layout.sent[:rows][marginal], UNDECIDED
    return TrackedSymbols(sent[:count], decided[:count], phases[:count], delays[:count])


@compiled
def _follow(
    spectra: Complex,
    sent: Complex,
    data: Flags,
    times: Real,
    slopes: Real,
    channel: Complex,
    noise: float,
    repeats: int,
    drift: float,
    table: ConstellationTable,
    decided: Ints,
    marginal: Flags,
    phases: Real,
    delays: Real,
) -> int:
    """Fills `sent` and the last four arrays, and gives the number of rows that belong."""
    phase = np.array([0.0, 0.0, _PHASE_RATE, 0.0, _PHASE_RATE])
    delay = np.array([0.0, 0.0, drift, 0.0, drift])
    weights = np.full(len(channel), 2.0 * repeats)
    signal, alphabet, scale, count = np.mean(np.abs(channel) ** 2), 0, 1.0, 0
    for m in range(len(spectra)):
        step = times[m] - times[max(m - 1, 0)]
        _predict(phase, step, _PHASE_STEP)
        _predict(delay, step, drift / 100)
        turned = spectra[m] * np.exp(-1j * (phase[0] + delay[0] * slopes))
        by_pilots = _aligned(turned, channel * sent[m], slopes, noise, phase.copy(), delay.copy())
        pilots = sent[m] != 0
        if m >= repeats and _misfits(by_pilots[pilots], (channel * sent[m])[pilots], noise):
            break
        carriers = data[m] & (channel != 0)
        if carriers.any():
            points, found, level, error = _classify(
                by_pilots[carriers], channel[carriers], table, alphabet, scale, noise
            )
            if found != UNDECIDED:
                sent[m][carriers], decided[m], alphabet, scale = points, found, found, level
                marginal[m] = error > _CLEAR * _even_error(table, found, level, channel[carriers])
                noise += (error - noise) / 4
            elif np.mean(np.abs(turned) ** 2) < noise + signal / 4:
                break
        aligned = _aligned(turned, channel * sent[m], slopes, noise, phase, delay)
        phases[m], delays[m] = phase[0], delay[0]
        if sent[m].any():
            count = m + 1
        elif m - count >= _MOST_BLIND_SYMBOLS:
            break
        if m >= repeats:
            weights += np.abs(sent[m]) ** 2
            channel = channel + (aligned - channel * sent[m]) * sent[m].conj() / weights
    return count


@compiled
def _predict(state: Real, step: float, wander: float) -> None:
    """A Kalman filter's state: a value, its rate, and the three terms of their covariance."""
    state[0] += step * state[1]
    state[2] += step * (2 * state[3] + step * state[4] + wander)
    state[3] += step * state[4]


@compiled
def _correct(state: Real, error: float, variance: float) -> float:
    """Gives the change of the value."""
    of_value, of_rate = state[2] / (state[2] + variance), state[3] / (state[2] + variance)
    state[0] += of_value * error
    state[1] += of_rate * error
    state[4] -= of_rate * state[3]
    state[2:4] *= 1 - of_value
    return float(of_value * error)


@compiled
def _aligned(
    received: Complex, expected: Complex, slopes: Real, noise: float, phase: Real, delay: Real
) -> Complex:
    """Corrects both filters by a symbol, and gives it turned by that correction."""
    powers, products = np.abs(expected) ** 2, received * expected.conj()
    if not powers.any():
        return received
    common = np.angle(products.sum())
    middle = np.sum(powers * slopes) / powers.sum()
    leverage, late = np.sum(powers * (slopes - middle) ** 2), 0.0
    if leverage > 1e-12 * powers.sum():
        tilt = np.sum((slopes - middle) * (products * np.exp(-1j * common)).imag) / leverage
        late = _correct(delay, tilt, noise / (2 * leverage))
    turn = _correct(phase, common - late * middle, noise / (2 * powers.sum()))
    return received * np.exp(-1j * (turn + late * slopes))


@compiled
def _misfits(received: Complex, expected: Complex, noise: float) -> bool:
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
    """The points, their alphabet and level, and the error's variance."""
    values, weights = received / channel, np.abs(channel) ** 2
    limit = min(max(1 - 3.5 / np.sqrt(len(values)), _CLEAR), 0.6)
    points, level, error = _fit(values, weights, table, last, scale)
    even = _even_error(table, last, level, channel)
    if error < min(1.5 * noise, _CLEAR * even) and abs(level / scale - 1) < 0.1:
        return points, last, level, error
    rms = np.sqrt(max(np.mean(np.abs(received) ** 2) - noise, noise / 100) / weights.mean())
    best, least = (points, UNDECIDED, scale, noise), np.inf
    for alphabet in range(len(table.sides)):
        for start in (scale, rms, 1.0):
            points, level, error = _fit(values, weights, table, alphabet, start)
            even = _even_error(table, alphabet, level, channel)
            is_credible = error < _CLEAR * even or error < min(limit * even, 3 * noise)
            is_credible &= np.mean(weights * np.abs(points) ** 2) > noise
            cost = (error + noise / 100) * table.counts[alphabet]
            if is_credible and cost < least:
                best, least = (points, alphabet, level, error), cost
    return best


@compiled
def _even_error(table: ConstellationTable, alphabet: int, level: float, channel: Complex) -> float:
    return table.even_errors[alphabet] * level**2 * np.mean(channel.real**2 + channel.imag**2)


@compiled
def _fit(
    values: Complex, weights: Real, table: ConstellationTable, alphabet: int, scale: float
) -> tuple[Complex, float, float]:
    """Decides, and adjusts the level and phase to the decisions, three times over."""
    points, gain, side = np.zeros_like(values), complex(scale), table.sides[alphabet]
    listed = table.points[alphabet, : table.counts[alphabet]]
    pitch = np.sqrt(6 * table.even_errors[alphabet])
    for _ in range(3):
        product, energy, inverse = 0j, 0.0, 1 / gain
        for k in range(len(values)):
            point = points[k] = _nearest(values[k] * inverse, side, pitch, listed)
            product += weights[k] * values[k] * np.conj(point)
            energy += weights[k] * (point.real**2 + point.imag**2)
        if product == 0:
            return points, scale, np.inf
        gain = product / energy
    if abs(np.angle(gain)) > _WIDEST_TURN:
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
