"""The pilot from which carrier offset and I/Q imbalance can be told apart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.parameters import Parameters, parameter, require


@dataclass(frozen=True, kw_only=True)
class TurnedPilot(Parameters):
    """Repeats of one symbol with its prefix; the second, fourth and so on are rotated by π/4.

    The rotation keeps a signal apart from its I/Q image even at zero offset. `samples` [time] is
    the pilot as sent. Offsets are in its own carrier spacings, the sample rate over `length`.
    """

    repeats: int = parameter(10, "symbols in the pilot", low=3, high=256)
    length: int = parameter(16, "samples of a symbol", low=2, high=4096)
    prefix: int = parameter(8, "samples of its cyclic prefix", low=2, high=4096)

    @property
    def period(self) -> int:
        return self.length + self.prefix

    @property
    def span(self) -> int:
        return self.repeats * self.period

    @property
    def radians_per_spacing(self) -> float:
        """The phase step Ω from repeat to repeat, for an offset of one spacing."""
        return 2 * np.pi * self.period / self.length

    @property
    def cfo_limit(self) -> float:
        """At Ω = ±π/2 the offset's sign is lost."""
        return self.length / (4 * self.period)

    @property
    def samples(self) -> Complex:
        """The pilot [time] as sent, with unit power. Its symbol is a chirp on every carrier."""
        k = np.arange(self.length)
        chirp = np.exp(1j * np.pi * k * (k + self.length % 2) / self.length)
        symbol = np.fft.ifft(chirp, norm="ortho")[np.arange(-self.prefix, self.length) % len(k)]
        return np.outer(np.exp(1j * self.phases(0.0)), symbol).ravel()

    @property
    def offset_window(self) -> slice:
        """The samples of a repeat that give the offset. It ends early, for a filter's precursor."""
        return slice(self.prefix - 2, self.period - 2)

    def filter_window(self, taps: int) -> slice:
        """The samples of a repeat from which a filter of `taps` makes `length` outputs."""
        require(
            taps % 2 and 1 <= taps <= self.prefix,
            f"taps is {taps}: it must be odd, and no more than the prefix of {self.prefix}",
        )
        return slice(self.prefix - taps, self.period - 1)

    def phases(self, cfo: ArrayLike) -> Real:
        """The phase of each repeat in radians, as [..., repeat], under an offset [...]."""
        repeat = np.arange(self.repeats)
        step = self.radians_per_spacing * np.asarray(cfo)[..., None]
        return step * repeat + np.pi / 4 * (repeat % 2)

    def projector(self, cfo: ArrayLike) -> Real:
        """The real projector [..., repeat, repeat] onto the repeats of a signal and its image."""
        phases = self.phases(cfo)
        basis = np.stack([np.cos(phases), np.sin(phases)], axis=-2)
        transposed = np.swapaxes(basis, -1, -2)
        return transposed @ np.linalg.solve(basis @ transposed, basis)

    def stack(self, samples: Complex) -> Complex:
        """The pilot at the start of samples [..., time], as [..., repeat, sample]."""
        samples = np.asarray(samples)
        require(
            samples.ndim and samples.shape[-1] >= self.span,
            f"the samples have the shape {samples.shape}: the last axis needs {self.span}",
        )
        return samples[..., : self.span].reshape(*samples.shape[:-1], self.repeats, self.period)
