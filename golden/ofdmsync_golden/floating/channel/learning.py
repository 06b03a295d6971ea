"""A channel's statistics and the noise level, learnt from received pilots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.channel.estimator import pilot_ratios
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses
from ofdmsync_golden.parameters import require

_ITERATIONS = 40
_DOPPLER_LINES = 65
_FLOOR = 1e-10
"""The least noise, relative to the received power. It keeps the covariance invertible."""


class _PilotGroup(NamedTuple):
    """Rows or columns of the grid that have their pilots in the same places."""

    places: Ints
    noise: Real
    """The variance of received / pilot at each place, for a noise variance of 1."""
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
    profile, noise = _fit_powers(list(_pilot_groups(grid, pilots)), responses, power)

    columns = list(_pilot_groups(grid.swapaxes(1, 2), pilots.T))
    gap = max(np.diff(group.places).min(initial=symbols) for group in columns)
    shifts = np.linspace(-0.5, 0.5, _DOPPLER_LINES + 2)[1:-1] / gap
    tones = np.exp(2j * np.pi * np.outer(np.arange(symbols), shifts))
    spectrum, _ = _fit_powers(columns, tones, power, noise)
    return ChannelStatistics(profile, tones.real @ spectrum / spectrum.sum(), first_tap), noise


def _pilot_groups(grid: Complex, pilots: Complex) -> Iterator[_PilotGroup]:
    levels, patterns = np.unique(abs(pilots).round(12), axis=0, return_inverse=True)
    for pattern, level in enumerate(levels):
        if level.any():
            places = np.flatnonzero(level)
            rows = grid[:, patterns.ravel() == pattern][..., places].reshape(-1, len(places))
            yield _PilotGroup(places, level[places] ** -2, rows.T @ rows.conj(), len(rows))


def _fit_powers(
    groups: list[_PilotGroup], components: Complex, power: float, known_noise: float | None = None
) -> tuple[Real, float]:
    """The ML powers of independent `components` [place, component] and of the noise.

    It iterates towards the fixed point at which each has the whitened power that the model expects.
    """
    powers = np.full(components.shape[1], power / components.shape[1])
    noise = known_noise or power / 10
    for _ in range(_ITERATIONS):
        observed, expected = np.zeros((2, len(powers) + 1))
        for group in groups:
            at_pilots = components[group.places]
            covariance = at_pilots * powers @ at_pilots.conj().T + np.diag(noise * group.noise)
            parts = np.hstack([at_pilots, np.diag(np.sqrt(group.noise))])
            whitened = np.linalg.inv(covariance) @ parts
            for total, product in (
                (observed, whitened.conj() * (group.scatter @ whitened)),
                (expected, group.vectors * parts.conj() * whitened),
            ):
                each = product.real.sum(axis=0)
                total += np.append(each[: len(powers)], each[len(powers) :].sum())
        ratios = np.maximum(observed, 0) / expected
        powers = powers * ratios[:-1]
        noise = known_noise or max(noise * ratios[-1], _FLOOR * power)
    return powers, float(noise)
