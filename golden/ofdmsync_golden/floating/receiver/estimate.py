"""The textbook receiver's channel estimate: a Wiener filter whose prior suits each burst.

A training symbol gives received[k] = gain[k] sent[k] + noise. The prior is a delay profile, flat or
exponential. For each length, the first delay and the SNR are those under which the symbol is most
likely. Of these filters W, the one with the least of Stein's risk ‖Wy - y‖² + 2σ² tr W is taken.

Delays are in samples, and arrays are over signed carriers.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.link.fading import tap_responses

_SNRS = 10 ** (np.arange(-9, 61, 3) / 10)
_DECAYS = 0, 8
"""How often a profile falls by e over its length: flat, or exponential."""
_OVERSAMPLING = 8
_MOST_PATHS = 32


class Profile(NamedTuple):
    """Paths from delay 0 to `length`, whose powers sum to 1."""

    length: float
    decay: float

    def factor(self, carriers: Ints, size: int) -> Complex:
        """A [carrier, path], so that the gains have the covariance A Aᴴ."""
        places = np.linspace(0, 1, int(2 * self.length) + 5)
        powers = np.exp(-self.decay * places)
        return tap_responses(carriers, self.length * places, size) * np.sqrt(powers / powers.sum())


@lru_cache(maxsize=128)
def modes(
    profile: Profile, carriers: tuple[int, ...], amplitudes: tuple[float, ...], size: int
) -> tuple[Complex, Real, Complex]:
    """The singular value decomposition of what the profile makes of a symbol of `amplitudes`."""
    factor = np.array(amplitudes)[:, None] * profile.factor(np.array(carriers), size)
    return np.linalg.svd(factor, full_matrices=False)


class _Fit(NamedTuple):
    profile: Profile
    first: float
    paths: Complex
    noise: float
    residual: float
    trace: float


def wiener_gains(
    received: Complex, sent: Complex, carriers: Ints, wanted: Ints, size: int, prefix: int
) -> tuple[Complex, float]:
    """The gains of the `wanted` carriers, and the noise variance of `received`."""
    observed, count = received * np.sign(sent).conj(), len(carriers)
    layout = tuple(carriers.tolist()), tuple(abs(sent).round(9).tolist()), size
    strongest, _ = _strongest_path(observed, carriers, size)

    def likeliest(profile: Profile) -> _Fit:
        vectors, roots, mixtures = modes(profile, *layout)
        firsts = strongest + np.linspace(-profile.length - 0.25, 0.25, 25)
        moved = observed[:, None] * tap_responses(carriers, -firsts, size)
        weights, variances = vectors.conj().T @ moved, 1 + _SNRS[:, None] * roots**2
        noises = (energy(observed) - (1 - 1 / variances) @ abs(weights) ** 2) / count
        costs = count * np.log(noises) + np.log(variances).sum(axis=1, keepdims=True)
        snr, first = np.unravel_index(costs.argmin(), costs.shape)
        shrinkage = 1 - 1 / variances[snr]
        residual = energy(moved[:, first] - vectors @ (shrinkage * weights[:, first]))
        paths = mixtures.conj().T @ (weights[:, first] * _SNRS[snr] * roots / variances[snr])
        return _Fit(profile, firsts[first], paths, noises[snr, first], residual, shrinkage.sum())

    longest = min(1.5 * prefix + 2, 0.7 * size * count / (np.ptp(carriers) + 1))
    lengths = np.geomspace(longest, 0.25, int(2 * np.log2(longest)) + 3)
    fits = [likeliest(Profile(*shape)) for shape in product(lengths, _DECAYS)]
    noise = fits[0].noise  # the longest flat profile takes no path for noise
    best = min(fits, key=lambda fit: fit.residual + 2 * noise * fit.trace)
    delay = np.exp(-2j * np.pi * wanted * best.first / size)
    return best.profile.factor(wanted, size) @ best.paths * delay, noise


def find_paths(gains: Complex, carriers: Ints, size: int, noise: float) -> tuple[Real, Real]:
    """The delays and powers of the paths that stand clear of the noise, by matching pursuit."""
    delays, powers = [], []
    for _ in range(_MOST_PATHS):
        delay, amplitude = _strongest_path(gains, carriers, size)
        if powers and abs(amplitude) ** 2 < max(10 * noise / len(carriers), 1e-4 * powers[0]):
            break
        gains = gains - amplitude * np.exp(-2j * np.pi * carriers * delay / size)
        delays.append(delay)
        powers.append(abs(amplitude) ** 2)
    return np.array(delays), np.array(powers)


def window_offset(delays: Real, powers: Real, prefix: int) -> int:
    """Where an FFT window lets in the least of other symbols, counted from the prefix's end.

    Of equal places, it is the one that leaves the paths in the middle of the prefix.
    """
    offsets = np.arange(int(delays.min()) - prefix, int(delays.max()) + 1)
    off_centre = abs(delays - prefix / 2 - offsets[:, None])
    spilt = np.maximum(off_centre - prefix / 2, 0) + 1e-4 * off_centre**2 / max(prefix, 1)
    return int(offsets[np.argmin(spilt @ powers)])


def _strongest_path(gains: Complex, carriers: Ints, size: int) -> tuple[float, complex]:
    """Its delay and amplitude. A comb of carriers cannot tell delays apart beyond its period."""
    spectrum = np.zeros(_OVERSAMPLING * size, complex)
    spectrum[carriers] = gains
    response = np.fft.ifft(spectrum, norm="forward") / len(carriers)
    delays = np.fft.fftfreq(len(response), 1 / size)
    best = np.argmax(abs(response) * (abs(delays) < size / np.gcd.reduce(np.diff(carriers)) / 2))
    return float(delays[best]), complex(response[best])
