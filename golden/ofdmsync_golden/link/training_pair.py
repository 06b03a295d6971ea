"""Two equal blocks of a preamble: what the estimators that compare repeats work on."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import KnownSymbol
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import require

_WORST_CONDITION = 1e7


@dataclass(frozen=True, kw_only=True)
class TrainingPair:
    """The preamble's `window` samples from `start` come again `lag` later, times exp(j 2π turn)."""

    start: int
    lag: int
    window: int
    turn: float = 0.0

    @property
    def length(self) -> int:
        """Samples from the start of the first block to the end of the second."""
        return self.lag + self.window

    def blocks(self, samples: Complex) -> tuple[Complex, Complex]:
        """Both blocks of samples [..., time] that begin at `start`, with the rotation undone."""
        require(
            samples.shape[-1] >= self.length,
            f"{samples.shape[-1]} samples do not hold both training blocks: give {self.length}",
        )
        second = samples[..., self.lag : self.length]
        return samples[..., : self.window], second * np.exp(-2j * np.pi * self.turn)


def training_pair(link: Link) -> TrainingPair:
    """The known symbol and its repeat, or else two blocks of the repeated field."""
    known, repeated = link.known_symbol, link.repetition
    if known and known.repeats > 1:
        return TrainingPair(start=known.start, lag=known.lag, window=link.fft_size)
    if repeated is None:
        raise InputError(
            f"nothing repeats in the preamble of {link}: give a field `copies = 2`, "
            "or use an estimator that needs no preamble, such as cfo-prefix"
        )
    # A lag beyond one symbol would narrow the range to less than half a carrier.
    periods = max(min(repeated.span // 2, link.fft_size) // repeated.period, 1)
    lag = periods * repeated.period
    # The latest blocks are the furthest from the echoes of whatever came before.
    start = repeated.start + repeated.span - 2 * lag
    return TrainingPair(start=start, lag=lag, window=lag, turn=periods * repeated.turn % 1)


@lru_cache(maxsize=32)
def training_matrix(link: Link, taps: int) -> Complex:
    """B, as [sample, transmit antenna × tap]: a channel h turns the first block into B h."""
    pair = training_pair(link)
    return _delayed_copies(link, taps, pair.start, pair.window, pair.turn)


@lru_cache(maxsize=32)
def known_symbol_matrix(link: Link, taps: int) -> Complex:
    """Like `training_matrix`, for the link's known symbol, which need not repeat."""
    return _delayed_copies(link, taps, required_symbol(link).start, link.fft_size)


def required_symbol(link: Link) -> KnownSymbol:
    if link.known_symbol is None:
        raise InputError(f"{link} has no whole training symbol: add one to its preamble")
    return link.known_symbol


def _delayed_copies(link: Link, taps: int, start: int, window: int, turn: float = 0) -> Complex:
    too_many = (
        f"the training of {link} cannot tell {taps} taps apart on {link.antennas} transmit "
        "antenna(s): use fewer taps, or more carriers"
    )
    require(1 <= taps * link.antennas <= window, too_many)
    blocks = preamble_samples(link)[:, start:][:, :window]
    # Within the prefix, the past is the block itself, rotated. Longer channels break this model.
    with_past = np.hstack([blocks * np.exp(-2j * np.pi * turn), blocks])
    times = window + np.arange(window)[:, None] - np.arange(taps)
    matrix = np.hstack(list(with_past[:, times]))
    require(np.linalg.cond(matrix) < _WORST_CONDITION, too_many)
    matrix.flags.writeable = False
    return matrix


def combine_blocks(samples: Complex, link: Link, cfo: ArrayLike) -> Complex:
    """z(ε): the sum of both blocks, with the offset `cfo` (a number, or [...]) undone."""
    first, second = derotated_blocks(samples, link, cfo)
    return first + second


def derotated_blocks(samples: Complex, link: Link, cfo: ArrayLike) -> tuple[Complex, Complex]:
    pair = training_pair(link)
    return pair.blocks(shift_carrier(samples[..., : pair.length], -np.asarray(cfo), link.fft_size))
