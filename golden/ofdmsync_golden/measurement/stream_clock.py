"""The carrier's phase and the symbols' timing over a continuous signal, and the lines through them.

The slopes are the two offsets. A receiver's loops follow them with some lag and jitter, and what
they miss shows as a turn and a delay of the channel. Adding that back leaves the signal's own.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.link.stream_symbol import StreamSymbol

_GROUP = 4
"""Symbols with pilots whose channels are averaged for one point."""
_PARTS = 6


class Stretch(NamedTuple):
    """All that a line needs of some consecutive points. Time is in the recording's samples."""

    lock: int
    """Points of different locks lie on different lines, with the same slope."""
    points: int
    means: Real
    """Of the time, the phase in turns, and the transmitter's lead in samples."""
    products: Real
    """Of each of those with the time, about their means."""


class Offsets(NamedTuple):
    cfo: float
    """In spacings."""
    sfo: float
    """In ppm."""


class ClockFollower:
    """Follows the symbols of one lock."""

    def __init__(self, frame: PilotFrame, lock: int) -> None:
        self._frame, self._lock = frame, lock
        self._state: Real | None = None
        self._group: list[tuple[Real, Complex]] = []
        self._channel: Complex | None = None
        self._missed = np.zeros(3)
        self._points: list[Real] = []

    def add(self, symbol: StreamSymbol) -> None:
        frame = self._frame
        if self._state is None:
            self._state = np.array([symbol.sample, 0, 0])
        else:
            elapsed = symbol.sample - self._state[0]
            turns = symbol.cfo * elapsed / frame.link.fft_size
            self._state = self._state + np.array(
                [elapsed, turns, frame.spacing(symbol.place - 1) - elapsed]
            )
        if frame.pilots[symbol.place].any():
            self._group.append((self._state, symbol.channel))
        if len(self._group) == _GROUP:
            state, channel = (np.mean(each, axis=0) for each in zip(*self._group, strict=True))
            if self._channel is not None:
                self._missed[1:] += self._turn_and_lead(self._channel, channel)
            self._points.append(state + self._missed)
            self._group, self._channel = [], channel

    def take(self) -> Stretch:
        """The points since the last call."""
        points, self._points = np.reshape(self._points, (-1, 3)), []
        means = points.sum(axis=0) / max(len(points), 1)
        return Stretch(self._lock, len(points), means, (points - means)[:, 0] @ (points - means))

    def _turn_and_lead(self, before: Complex, after: Complex) -> Real:
        """A line through the change of phase, each carrier weighted by its power."""
        products, carriers = (after * before.conj()).sum(axis=0), self._frame.carriers
        if not (total := products.sum()):
            return np.zeros(2)
        weights, errors = np.maximum((products / total).real, 0), (products / total).imag
        centred = carriers - np.average(carriers, weights=weights)
        slope = errors @ centred / max(weights @ centred**2, 1)
        turn = np.angle(total) - slope * (carriers[0] - centred[0])
        return np.array([turn, slope * self._frame.link.fft_size]) / (2 * np.pi)


def fit_offsets(stretches: Sequence[Stretch], fft_size: int) -> Offsets | None:
    """By least squares. None if no lock has two points."""
    products = np.zeros(3)
    for _, own in groupby((each for each in stretches if each.points), lambda each: each.lock):
        _, counts, means, within = map(np.array, zip(*own, strict=True))
        means -= np.average(means, axis=0, weights=counts)
        products += (counts * means[:, 0]) @ means + within.sum(axis=0)
    if not products[0] > 1:
        return None
    return Offsets(
        float(fft_size * products[1] / products[0]), float(1e6 * products[2] / products[0])
    )


def uncertainties(stretches: Sequence[Stretch], fft_size: int) -> Offsets | None:
    """Half the 95% intervals, by the jackknife: each part of the recording is left out in turn."""
    edges = np.linspace(0, len(stretches), min(_PARTS, len(stretches)) + 1).astype(int)
    fits = (fit_offsets([*stretches[:a], *stretches[b:]], fft_size) for a, b in pairwise(edges))
    found = np.array([fit for fit in fits if fit])
    if len(found) < 2:
        return None
    errors = found.std(axis=0) * np.sqrt(len(found) - 1)
    return Offsets(*(student.ppf(0.975, len(found) - 1) * errors).tolist())
