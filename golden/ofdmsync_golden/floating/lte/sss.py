"""The second step of the cell search: which cell's SSS goes with a PSS, and removing both."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.lte.pss import HALF_FRAME, PssPeak
from ofdmsync_golden.standards.lte import frame
from ofdmsync_golden.standards.lte.frame import NARROW_SIZE, Duplex
from ofdmsync_golden.standards.lte.sequences import SYNC_CARRIERS, pss, sss

_PREFIX = min(frame.PREFIXES_AT_128)
_EARLY = 3
"""Samples by which the FFT's window starts before the peak, inside the prefix."""
_DELAYS = np.arange(-4, 6.1, 0.5)
"""Of the paths that a channel may have, in samples from the peak."""
_RANK = 8
_FINE_OFFSETS = np.linspace(-0.4, 0.4, 41)


class SssMatch(NamedTuple):
    score: float
    """The power of the cell's correlation, over the mean of all that share its PSS."""
    cell: int
    duplex: Duplex
    cfo: float
    starts: Ints
    """[half frame]: of each PSS that lies in the samples with its SSS."""
    first_half: int
    """0 if the first of them is in the first half of a frame, and otherwise 1."""

    @property
    def frame_start(self) -> int:
        """The first sample of the frame that holds the first PSS. It may be negative."""
        start = frame.narrow_start(frame.PSS_SYMBOL[self.duplex])
        return int(self.starts[0]) - start - self.first_half * HALF_FRAME


def match_sss(samples: Complex, peak: PssPeak, duplex: Duplex) -> SssMatch | None:
    """The best cell, with each half frame's PSS as the channel estimate for its SSS."""
    gap = _gap(duplex)
    starts = peak.starts[
        (peak.starts >= gap + _PREFIX) & (peak.starts + NARROW_SIZE <= len(samples))
    ]
    if len(starts) < 2:
        return None
    primary, secondary = (_carriers(samples, at, peak.cfo) for at in (starts, starts - gap))
    channel = _smoothed(primary * pss(peak.sector).conj())
    # Each half frame counts alike, however loud a burst in it is.
    power = np.sum(abs(primary) ** 2 + abs(secondary) ** 2, axis=1, keepdims=True)
    equalised = secondary * channel.conj() / (power + np.finfo(float).tiny)
    even, odd = equalised[0::2].sum(axis=0), equalised[1::2].sum(axis=0)
    scores = abs(_sequences(peak.sector) @ np.array([np.r_[even, odd], np.r_[odd, even]]).T) ** 2
    if not scores.any():
        return None
    group, first_half = divmod(int(scores.argmax()), 2)
    score = float(scores.max() / scores.mean())
    return SssMatch(score, 3 * group + peak.sector, duplex, peak.cfo, starts, first_half)


def refined(samples: Complex, match: SssMatch) -> SssMatch:
    """With the offset at which the PSS and the SSS have the most energy in a short channel."""

    def energy(cfo: float) -> float:
        return float(np.sum(np.abs(_channels(samples, match._replace(cfo=cfo))) ** 2))

    return match._replace(cfo=float(max(match.cfo + _FINE_OFFSETS, key=energy)))


def fine_cfo(samples: Complex, match: SssMatch) -> float:
    """The offset, by the turn from the SSS to the PSS. The match's must be within 2 kHz of it."""
    primary, secondary = _channels(samples, match)
    turns = np.angle(np.vdot(secondary, primary)) / (2 * np.pi)
    return float(match.cfo + turns * NARROW_SIZE / _gap(match.duplex))


def sync_power(samples: Complex, match: SssMatch) -> float:
    """The power of one carrier. Noise, and other cells with the same PSS, add nothing to it."""
    primary, secondary = _channels(samples, match)
    return float(abs(np.mean(primary * secondary.conj())))


def cancelled(samples: Complex, match: SssMatch) -> Complex:
    """The samples without the cell's PSS and SSS.

    Both take their channel from the SSS, so that another cell's equal PSS stays.
    """
    primary, secondary = _channels(samples, match)
    turn = np.exp(1j * np.angle(np.vdot(secondary, primary)))
    time = np.arange(-_PREFIX, NARROW_SIZE)
    tones = np.exp(2j * np.pi / NARROW_SIZE * np.outer(SYNC_CARRIERS, time)) / np.sqrt(NARROW_SIZE)
    rest = samples.copy()
    for (starts, sent), channel in zip(_signals(match), [turn * secondary, secondary], strict=True):
        at = starts[:, None] + time
        rest[at] -= (channel * sent) @ tones * np.exp(2j * np.pi / NARROW_SIZE * match.cfo * at)
    return rest


def _gap(duplex: Duplex) -> int:
    """Samples from the SSS to the PSS."""
    primary, secondary = frame.PSS_SYMBOL[duplex], frame.SSS_SYMBOL[duplex]
    return frame.narrow_start(primary) - frame.narrow_start(secondary)


def _signals(match: SssMatch) -> list[tuple[Ints, Complex | Real]]:
    """The starts and the values of the PSS, and of the SSS."""
    halves = (match.first_half + np.arange(len(match.starts))) % 2
    return [
        (match.starts, pss(match.cell % 3)),
        (match.starts - _gap(match.duplex), sss(match.cell)[halves]),
    ]


def _channels(samples: Complex, match: SssMatch) -> list[Complex]:
    """[half frame, carrier], from the PSS and from the SSS."""
    return [
        _smoothed(_carriers(samples, starts, match.cfo) * sent.conj())
        for starts, sent in _signals(match)
    ]


def _carriers(samples: Complex, starts: Ints, cfo: float) -> Complex:
    """[half frame, carrier] of the symbols at `starts`."""
    at = starts[:, None] + np.roll(np.arange(NARROW_SIZE) - _EARLY, -_EARLY)
    turned = samples[at] * np.exp(-2j * np.pi / NARROW_SIZE * cfo * at)
    return np.fft.fft(turned, norm="ortho")[:, SYNC_CARRIERS]


def _smoothed(channel: Complex) -> Complex:
    """[..., carrier], projected on the channels that have `_DELAYS`."""
    basis = _delay_basis()
    return channel @ basis.conj() @ basis.T


@cache
def _delay_basis() -> Complex:
    paths = np.exp(-2j * np.pi / NARROW_SIZE * np.outer(SYNC_CARRIERS, _DELAYS))
    return np.asarray(np.linalg.svd(paths)[0][:, :_RANK])


@cache
def _sequences(sector: int) -> Real:
    """[group of cells, carrier of both halves]."""
    return np.array([sss(cell).ravel() for cell in range(sector, frame.CELL_IDS, 3)])
