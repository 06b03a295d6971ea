"""A channel's statistics and the noise level, learnt from received pilots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.channel.estimator import pilot_ratios
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses
from ofdmsync_golden.parameters import require

_ROUNDS = 40
_DOPPLER_LINES = 65
_FLOOR = 1e-10
"""Of the received power: the least noise, which keeps the covariance invertible."""


class _Lines(NamedTuple):
    """Rows or columns of the grid that have their pilots in the same places."""

    places: Ints
    noise: Real
    """At each place, for a noise variance of 1."""
    scatter: Complex
    """The sum of r r^H."""
    vectors: int


def learn_statistics(
    received: Complex, pilots: Complex, taps: int, first_tap: int = 0
) -> tuple[ChannelStatistics, float]:
    """The statistics and the noise variance under which the received pilots are most likely.

    `received` is [..., symbol, FFT bin]; all its blocks are pooled, and only the places of `pilots`
    [symbol, FFT bin] are read. The channel is taken to lie within `taps` samples from `first_tap`,
    with a symmetric Doppler spectrum that the pilots sample without aliasing. Powers are in the
    units of `received`, squared. Symbols need more pilots than `taps`, to tell noise from channel.
    """
    most = np.count_nonzero(pilots, axis=1).max()
    require(
        1 <= taps < most,
        f"{taps} taps cannot be told from noise with {most} pilots in a symbol: "
        "learn fewer taps than that, and at least one",
    )
    ratios = pilot_ratios(received, pilots)
    require(np.isfinite(ratios).all() and ratios.any(), "the pilots are silent or not finite")
    grid = np.zeros((ratios.size // ratios.shape[-1], *pilots.shape), complex)
    grid[:, pilots != 0] = ratios.reshape(len(grid), -1)
    power, (symbols, size) = float(np.mean(abs(ratios) ** 2)), pilots.shape

    responses = tap_responses(np.arange(size), first_tap + np.arange(taps), size)
    profile, noise = _fit(list(_lines(grid, pilots)), responses, power)

    columns = list(_lines(grid.swapaxes(1, 2), pilots.T))
    gap = max(np.diff(line.places).min(initial=symbols) for line in columns)
    shifts = np.linspace(-0.5, 0.5, _DOPPLER_LINES + 2)[1:-1] / gap
    tones = np.exp(2j * np.pi * np.outer(np.arange(symbols), shifts))
    spectrum, _ = _fit(columns, tones, power, noise)
    return ChannelStatistics(profile, tones.real @ spectrum / spectrum.sum(), first_tap), noise


def _lines(grid: Complex, pilots: Complex) -> Iterator[_Lines]:
    levels, kinds = np.unique(abs(pilots).round(12), axis=0, return_inverse=True)
    for kind, level in enumerate(levels):
        if level.any():
            places = np.flatnonzero(level)
            rows = grid[:, kinds.ravel() == kind][..., places].reshape(-1, len(places))
            yield _Lines(places, level[places] ** -2, rows.T @ rows.conj(), len(rows))


def _fit(
    groups: list[_Lines], atoms: Complex, power: float, known_noise: float | None = None
) -> tuple[Real, float]:
    """The powers of independent `atoms` [place, atom] and of the noise, by a fixed point.

    At the likelihood's peak, each component sees as much whitened power as the model expects.
    """
    powers = np.full(atoms.shape[1], power / atoms.shape[1])
    noise = known_noise or power / 10
    for _ in range(_ROUNDS):
        seen, expected = np.zeros((2, len(powers) + 1))
        for group in groups:
            own = atoms[group.places]
            inverse = np.linalg.inv(own * powers @ own.conj().T + np.diag(noise * group.noise))
            parts = np.hstack([own, np.diag(np.sqrt(group.noise))])
            whitened = inverse @ parts
            for total, product in (
                (seen, whitened.conj() * (group.scatter @ whitened)),
                (expected, group.vectors * parts.conj() * whitened),
            ):
                each = product.real.sum(axis=0)
                total += np.append(each[: len(powers)], each[len(powers) :].sum())
        ratios = np.maximum(seen, 0) / expected
        powers = powers * ratios[:-1]
        noise = known_noise or max(noise * ratios[-1], _FLOOR * power)
    return powers, float(noise)
