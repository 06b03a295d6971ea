"""The bit-true channel along time, and the judgement of the lock."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.stream.format import Action
from ofdmsync_golden.config.stream.interpolate import (
    AGREEMENT_MEMORY,
    AGREEMENT_POINT,
    LEAST_AGREEMENT,
    LOCKED_AGREEMENT,
    NOISE_MEMORY,
    PROBATION,
    SHARE_POINT,
    InterpolateConfig,
)
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.stream.words import State, Symbol, pilot_gain


class Delayed(NamedTuple):
    symbol: Symbol
    band: Ints
    pilots: Words


class _Quality(NamedTuple):
    agreement: int = 0
    noise: int = 0
    compared: int = 0


class Interpolator:
    def __init__(self, config: InterpolateConfig, tables: Tables) -> None:
        self._stride, self._antennas = config.stride, config.format.link.antennas
        self._runs, self._pilots = tables["pilot_runs"].rows.tolist(), tables["pilots"].rows
        self._rhythms = tables["rhythms"].rows["rhythm"].copy()
        self._shares = tables["shares"].rows["share"].reshape(config.format.frame, -1).copy()
        self._newer, self._older = np.zeros((2, 2, config.tones), np.int64)
        self._waiting: deque[Delayed] = deque(maxlen=config.look_ahead + 1)
        self._quality, self._best, self._lost = _Quality(), 0, False

    def push(self, symbol: Symbol, band: Ints) -> State:
        """Take a symbol whose action is PLACE or RECEIVE."""
        if not symbol.age:
            self._quality, self._best, self._lost = _Quality(), 0, False
        start, count, history, _ = self._runs[symbol.place]
        pilots, compares = self._pilots[start : start + count], symbol.age >= self._stride
        self._waiting.append(Delayed(symbol, band, pilots))
        self._quality = _renew(band, pilots, self._newer, self._older, compares, self._quality)
        agreement, noise, compared = self._quality
        self._best = max(self._best, agreement)
        confirmed = self._best >= LOCKED_AGREEMENT
        if confirmed or compared >= PROBATION:
            self._lost |= agreement < max(self._best >> 2, LEAST_AGREEMENT)
        estimated = confirmed and not self._lost and symbol.age >= history
        delivered = estimated and symbol.action == Action.RECEIVE
        return State(estimated, delivered, self._lost, noise >> NOISE_MEMORY)

    @property
    def delayed(self) -> Delayed:
        """The symbol a look-ahead before the latest."""
        return self._waiting[0]

    @property
    def comb(self) -> Ints:
        """Its gains, as [(i, q), antenna, carrier of the comb]."""
        shares = self._shares[self._waiting[-1].symbol.place]
        return _lines(self._newer, self._older, shares, self._rhythms).reshape(
            2, self._antennas, -1
        )


@compiled
def _renew(
    band: Ints, pilots: Words, newer: Ints, older: Ints, compares: bool, quality: _Quality
) -> _Quality:
    agreement, noise, compared = quality
    for pilot in pilots:
        if not pilot["trains"]:
            continue
        tone = pilot["tone"]
        i, q = pilot_gain(band, pilot)
        old_i, old_q = newer[0, tone], newer[1, tone]
        older[0, tone], older[1, tone], newer[0, tone], newer[1, tone] = old_i, old_q, i, q
        if compares and pilot["compared"]:
            change = abs(i - old_i) + abs(q - old_q)
            vote = np.sign(abs(i + old_i) + abs(q + old_q) - change)
            agreement += round_shift((vote << AGREEMENT_POINT) - agreement, AGREEMENT_MEMORY)
            noise += change - (noise >> NOISE_MEMORY)
            compared = min(compared + 1, PROBATION)
    return _Quality(agreement, noise, compared)


@compiled
def _lines(newer: Ints, older: Ints, shares: Ints, rhythms: Ints) -> Ints:
    gains = newer.copy()
    for part in range(2):
        for tone, rhythm in enumerate(rhythms):
            step = older[part, tone] - newer[part, tone]
            gains[part, tone] += round_shift(step * shares[rhythm], SHARE_POINT)
    return gains
