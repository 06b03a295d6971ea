"""A known training block, and the space of signals that a short channel can make of it."""

from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.parameters import require

_UNEXCITED = 1e-11
"""Relative to the largest eigenvalue of SᴴS. Weaker directions of the taps are left at zero."""


class TrainingBlock:
    """The model s = S·h, where S[n, l] = waveform[(n - l) mod N] and h has `taps` entries.

    `waveform` is (..., N): the block as sent, without its cyclic prefix. It may have null
    carriers. Its leading axes broadcast against those of the samples.
    """

    def __init__(self, waveform: Complex, taps: int) -> None:
        self.waveform = np.asarray(waveform, complex)
        self.length = self.waveform.shape[-1]
        self.taps = taps
        require(
            1 <= taps <= self.length,
            f"taps is {taps}: it must lie between 1 and the training's {self.length} samples",
        )
        require(
            np.isfinite(self.waveform).all() and self.waveform.any(axis=-1).all(),
            "the training waveform is silent or not finite: give the samples that were sent",
        )
        self._spectrum = np.fft.fft(self.waveform)

    def receive(self, channel: Complex) -> Complex:
        """S·h, for taps (..., L)."""
        return np.fft.ifft(self._spectrum * np.fft.fft(channel, self.length))

    def fit(self, samples: Complex) -> Complex:
        """The least-squares taps (..., taps) for samples (..., N), by FFT."""
        self.check(samples)
        correlation = np.fft.ifft(self._spectrum.conj() * np.fft.fft(samples))[..., : self.taps]
        return (self._gram_inverse @ correlation[..., None])[..., 0]

    def project(self, samples: Complex) -> Complex:
        """Π·samples, (..., N): the part of samples (..., N) that some channel explains."""
        return self.receive(self.fit(samples))

    def check(self, samples: Complex) -> None:
        """Refuse bursts of another length."""
        require(
            samples.shape[-1] == self.length,
            f"a burst has {samples.shape[-1]} samples and the training {self.length}: "
            "pass the training block alone, without its prefix, with time on the last axis",
        )

    @cached_property
    def basis(self) -> Complex:
        """U, (..., N, taps), with Π = U·Uᴴ."""
        delays = np.arange(self.length)[:, None] - np.arange(self.taps)
        return self.waveform[..., delays] @ self.whitener

    @cached_property
    def whitener(self) -> Complex:
        """W, (..., taps, taps), with U = S·W."""
        autocorrelation = np.fft.ifft(np.abs(self._spectrum) ** 2)
        energy = autocorrelation[..., :1].real
        if np.all(np.abs(autocorrelation[..., 1 : self.taps]) < 1e-12 * energy):
            return np.eye(self.taps) / np.sqrt(energy[..., None])  # a flat spectrum needs no eigh
        lags = np.arange(self.taps)
        powers, directions = np.linalg.eigh(autocorrelation[..., lags[:, None] - lags])
        excited = powers > _UNEXCITED * powers[..., -1:]
        return directions * (excited / np.sqrt(np.where(excited, powers, 1)))[..., None, :]

    @cached_property
    def _gram_inverse(self) -> Complex:
        return self.whitener @ self.whitener.conj().mT


def halves(samples: Complex) -> tuple[Complex, Complex]:
    """The two copies, each (..., N/2), in a repeated block (..., N)."""
    length = samples.shape[-1]
    require(
        length >= 2 and length % 2 == 0,
        f"a burst has {length} samples: two equal halves need an even number",
    )
    return samples[..., : length // 2], samples[..., length // 2 :]


def remove_cfo(samples: Complex, cfo: Real | float) -> Complex:
    """Remove an offset (...), in cycles per block, from samples (..., N)."""
    length = samples.shape[-1]
    return samples * np.exp(-2j * np.pi * np.multiply.outer(cfo, np.arange(length)) / length)


def noise_from_magnitudes(samples: Complex) -> Real:
    """The complex noise variance (...) of a block (..., N) with two equal halves.

    It is mean((|r1| - |r2|)²), which neither an offset nor phase noise can change. It reads low
    below about 10 dB SNR.
    """
    first, second = halves(samples)
    return np.mean((np.abs(first) - np.abs(second)) ** 2, axis=-1)


def noise_from_powers(samples: Complex) -> Real:
    """The complex noise variance (...) of a block (..., N) with equal halves, as cores find it.

    It is Σ(w1 - w2)² / 2Σ(w1 + w2) for the halves' powers w. Noise alone reads half its variance.
    """
    first, second = halves(np.abs(samples) ** 2)
    return np.sum((first - second) ** 2, axis=-1) / (2 * np.sum(first + second, axis=-1))


def checked_noise(noise_variance: Real | float) -> Real:
    """The noise variance as an array. Without noise the phase's system would be singular."""
    variance = np.asarray(noise_variance, float)
    require(
        np.all(np.isfinite(variance) & (variance > 0)),
        "noise_variance must be positive and finite: give the complex variance of one sample",
    )
    return variance
