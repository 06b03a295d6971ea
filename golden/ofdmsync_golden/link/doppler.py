"""Multipath from several transmit antennas, which moves from sample to sample."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.multipath import apply_channel

_RAYS = 32
"""A tap's correlation is J0 up to about ten periods of the Doppler shift."""


@dataclass(frozen=True, eq=False)
class MovingChannel:
    """Each tap is a sum of rays from all round, so that it has Jakes' spectrum."""

    rays: Complex
    """At time 0, as [ray, trial, antenna, tap]. Trials may have several axes."""
    shifts: Real
    """The Doppler shift of each ray, in turns a sample."""

    @classmethod
    def through(cls, rng: np.random.Generator, taps: Complex, powers: Real, doppler: float) -> Self:
        """One that passes through `taps` [trial, antenna, tap] at time 0.

        `powers` are the taps' mean powers, and `doppler` the largest shift in turns a sample.
        """
        if not doppler:
            return cls(taps[None], np.zeros(1))
        rays = complex_noise(rng, (_RAYS, *taps.shape)) * np.sqrt(powers / _RAYS)
        bearings = np.pi * (np.arange(_RAYS) + 0.5) / _RAYS
        return cls(rays - rays.mean(axis=0) + taps / _RAYS, doppler * np.cos(bearings))

    def apply(self, sent: Complex, times: Real) -> Complex:
        """From [trial, antenna, sample] to [trial, sample]; each sample has its time in `times`."""
        return np.asarray(
            sum(
                apply_channel(sent, taps).sum(axis=-2) * np.exp(2j * np.pi * shift * times)
                for taps, shift in zip(self.rays, self.shifts, strict=True)
            )
        )

    def taps_at(self, times: Real) -> Complex:
        """As [trial, antenna, time, tap]."""
        return np.einsum(
            "r...l,rt->...tl", self.rays, np.exp(2j * np.pi * np.outer(self.shifts, times))
        )
