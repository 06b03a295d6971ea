"""The stage that estimates the channel: a Wiener filter whose prior suits each burst.

A training symbol gives received[k] = gain[k] sent[k] + noise. The prior is a delay profile, flat or
exponential. For each length, the first delay and the SNR are those under which the symbol is most
likely. Of these filters W, the one with the least of Stein's risk ‖Wy - y‖² + 2σ² tr W is taken.

Two streams add, each with gains of its own and the same prior. Their estimate is joint, so it does
not matter whether they send in turn, on different carriers or with different phases.

Delays are in samples, and arrays are over signed carriers.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_golden.floating.receiver.preamble import as_streams
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import repeated_block
from ofdmsync_golden.link.waveform import carrier_gain

_SNRS = 10 ** (np.arange(-9, 61, 3) / 10)
_DECAYS = 0, 8
"""How often a profile falls by e over its length: flat, or exponential."""
_MOST_UNKNOWNS = {1: 0.7, 2: 0.25}
"""By streams: each one's unknowns over the observations. The rest must show the noise."""
_OVERSAMPLING = 8
_MOST_PATHS = 32
_WEAKEST_CARRIER = 0.01
"""Against the mean: the least power of a training's carrier that is divided by."""
_LEAST_WORTH = 2
"""Times the noise: what a fraction of a sample must gain to be worth an interpolator."""

Estimator = Callable[[Complex, Complex, Ints, Ints, int, int], tuple[Complex, float]]


class KnownTraining:
    """The preamble's known symbol: `sent` [stream, FFT bin], with a copy at each of `starts`."""

    def __init__(self, link: Link) -> None:
        known = link.known_symbol
        assert known
        self.sent = as_streams(link, known.field.spectrum(link.fft_size))
        self.starts: Ints = known.start + known.lag * np.arange(known.repeats)
        self.prefix = min(known.field.prefix, link.prefix)

    def clean(self, windows: Complex) -> Complex:
        """The samples [copy, N] that the channel is estimated from."""
        return windows


class JointTraining(KnownTraining):
    """The block with two equal halves, without the phase noise that `joint-fast` finds in it."""

    def __init__(self, link: Link, taps: int | None, step_deg: float) -> None:
        block, size = repeated_block(link), link.fft_size
        spectrum = np.fft.fft(block.waveform[:size], norm="ortho") / carrier_gain(link)
        self.sent = spectrum.round(12)[None]
        self.starts = block.start + np.arange(0, len(block.waveform), size)
        # Windows keep the paths within this many samples, and so within the block's taps.
        self.prefix = min(taps or size // 2, link.prefix)
        self._block, self._step_deg = TrainingBlock(block.waveform, self.prefix + 1), step_deg

    def clean(self, windows: Complex) -> Complex:
        phase = joint_fixed_steps(windows.ravel(), self._block, 0.0, step_deg=self._step_deg).phase
        return windows * np.exp(-1j * (phase - phase.mean())).reshape(windows.shape)


def loaded_carriers(sent: Complex) -> Ints:
    """The signed carriers on which any row of `sent` [..., FFT bin] is not zero, ascending."""
    size = sent.shape[-1]
    return np.flatnonzero(np.fft.fftshift(sent.reshape(-1, size).any(axis=0))) - size // 2


class Profile(NamedTuple):
    """Paths from delay 0 to `length`, whose powers sum to 1."""

    length: float
    decay: float

    def factor(self, carriers: Ints, size: int) -> Complex:
        """A [carrier, path], so that the gains have the covariance A Aᴴ."""
        places = np.linspace(0, 1, int(self.length) + 5)
        powers = np.exp(-self.decay * places)
        return tap_responses(carriers, self.length * places, size) * np.sqrt(powers / powers.sum())


@lru_cache(maxsize=128)
def modes(
    profile: Profile, carriers: tuple[int, ...], sent: tuple[tuple[complex, ...], ...], size: int
) -> tuple[Complex, Real, Complex]:
    """The singular value decomposition of what the profile makes of `sent` [stream, carrier]."""
    factor = np.hstack(list(np.array(sent)[..., None] * profile.factor(np.array(carriers), size)))
    return np.linalg.svd(factor, full_matrices=False)


@lru_cache(maxsize=128)
def _placings(profile: Profile, carriers: tuple[int, ...], size: int) -> tuple[Real, Complex]:
    """First delays that keep delay 0 within the profile, and what undoes each: [carrier, first]."""
    firsts = np.linspace(-profile.length - 0.25, 0.25, 25)
    return firsts, tap_responses(carriers, -firsts, size)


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
    """One antenna's gains on the `wanted` carriers, and the noise variance of `received`.

    With `sent` as [stream, carrier], the gains are too. A carrier may be listed more than once.
    """
    streams, count = np.atleast_2d(sent), len(carriers)
    numbers, rows = tuple(carriers.tolist()), tuple(map(tuple, streams.round(9).tolist()))
    strongest, _ = _strongest_path(received * np.sign(streams).conj(), carriers, size)
    observed = received * np.exp(2j * np.pi * carriers * strongest / size)

    def likeliest(profile: Profile) -> _Fit:
        vectors, roots, mixtures = modes(profile, numbers, rows, size)
        firsts, advances = _placings(profile, numbers, size)
        moved = observed[:, None] * advances
        weights, variances = vectors.conj().T @ moved, 1 + _SNRS[:, None] * roots**2
        noises = (energy(observed) - (1 - 1 / variances) @ abs(weights) ** 2) / count
        costs = count * np.log(noises) + np.log(variances).sum(axis=1, keepdims=True)
        snr, first = divmod(int(costs.argmin()), len(firsts))
        shrinkage = 1 - 1 / variances[snr]
        residual = float(energy(moved[:, first] - vectors @ (shrinkage * weights[:, first])))
        paths = mixtures.conj().T @ (weights[:, first] * _SNRS[snr] * roots / variances[snr])
        return _Fit(profile, firsts[first], paths, noises[snr, first], residual, shrinkage.sum())

    longest = min(
        1.5 * prefix + 2, _MOST_UNKNOWNS[len(streams)] * size * count / (np.ptp(carriers) + 1)
    )
    lengths = np.geomspace(longest, 0.25, int(2 * np.log2(longest)) + 3)
    fits = [likeliest(Profile(*shape)) for shape in product(lengths, _DECAYS)]
    noise = fits[0].noise  # the longest flat profile takes no path for noise
    best = min(fits, key=lambda fit: fit.residual + 2 * noise * fit.trace)
    delay = np.exp(-2j * np.pi * wanted * (strongest + best.first) / size)
    paths = best.paths.reshape(*sent.shape[:-1], -1)
    return paths @ best.profile.factor(wanted, size).T * delay, noise


def least_squares_gains(
    received: Complex, sent: Complex, carriers: Ints, wanted: Ints, size: int, prefix: int
) -> tuple[Complex, float]:
    """The same with no smoothing: only the noise comes from the Wiener filter.

    Where a carrier does not tell two streams apart, their gains are the nearest to that filter's.
    """
    gains, noise = wiener_gains(received, sent, carriers, wanted, size, prefix)
    if len(sent) == 1:
        return divided(received, sent[0], carriers, wanted)[None], noise
    for column, carrier in zip(gains.T, wanted, strict=True):
        own = (carriers == carrier) & _is_strong(sent)
        column += np.linalg.pinv(sent.T[own], 1e-6) @ (received[own] - column @ sent[:, own])
    return gains, noise


def divided(received: Complex, sent: Complex, carriers: Ints, wanted: Ints) -> Complex:
    """The gains of one stream as received / sent, and straight between the carriers that it has."""
    strong = _is_strong(sent[None])
    return np.interp(wanted, carriers[strong], received[strong] / sent[strong])


def _is_strong(sent: Complex) -> Flags:
    """Of each carrier of `sent` [stream, carrier]. An optimised training nearly empties some."""
    powers = energy(sent.T)
    return powers > _WEAKEST_CARRIER * powers.mean()


def find_paths(gains: Complex, carriers: Ints, size: int, noise: float) -> tuple[Real, Real]:
    """The delays and powers of the paths that stand clear of the noise, by matching pursuit.

    Those of all the rows of `gains` [..., carrier] are listed together.
    """
    paths = []
    for row in gains.reshape(-1, len(carriers)):
        least = 0.0
        for _ in range(_MOST_PATHS):
            delay, amplitude = _strongest_path(row[None], carriers, size)
            power = abs(amplitude) ** 2
            if power < least:
                break
            least = least or max(10 * noise / len(carriers), 1e-4 * power)
            row = row - amplitude * np.exp(-2j * np.pi * carriers * delay / size)
            paths.append((delay, power))
    delays, powers = np.transpose(paths)
    return delays, powers


def first_path(delays: Real, powers: Real, weakest_db: float | None, prefix: int) -> int:
    """The earliest delay, down to -`prefix`, within `weakest_db` of the strongest; or else 0."""
    if weakest_db is None:
        return 0
    counts = (powers >= powers.max() * 10 ** (-weakest_db / 10)) & (delays > -prefix - 0.5)
    return round(float(delays[counts].min(initial=0)))


def window_offset(delays: Real, powers: Real, prefix: int) -> int:
    """Where an FFT window lets in the least of other symbols, counted from the prefix's end.

    Of equal places, it is the one a quarter of the prefix ahead of the paths: a real transmitter
    ramps each symbol up, and a filter's tail comes after its peak.
    """
    offsets = np.arange(int(delays.min()) - prefix, int(delays.max()) + 1)
    leads = delays - offsets[:, None]
    spilt = np.maximum(abs(leads - prefix / 2) - prefix / 2, 0)
    spilt += 1e-4 * (leads - prefix / 4) ** 2 / max(prefix, 1)
    return int(offsets[np.argmin(spilt @ powers)])


def window_fraction(
    gains: Complex, carriers: Ints, size: int, offset: int, prefix: int, noise: float
) -> float:
    """What to add to `window_offset`, so that whole-sample paths in the prefix fit the gains best.

    `gains` is [..., carrier]. A path between two samples has the tails of a sinc, which a short
    prefix does not hold.
    """
    fractions = np.linspace(-0.5, 0.5, 9)
    moved = (
        gains.reshape(-1, 1, len(carriers)) * tap_responses(carriers, -offset - fractions, size).T
    )
    held = energy(moved @ _tap_basis(tuple(carriers.tolist()), size, prefix).conj()).sum(axis=0)
    return float(fractions[np.argmax(held + _LEAST_WORTH * noise * (fractions == 0))])


@lru_cache(maxsize=4)
def _tap_basis(carriers: tuple[int, ...], size: int, prefix: int) -> Complex:
    return np.linalg.qr(tap_responses(carriers, np.arange(prefix + 1), size)).Q


def _strongest_path(gains: Complex, carriers: Ints, size: int) -> tuple[float, complex]:
    """Its delay in the streams of `gains` [stream, carrier], and its amplitude in the first.

    A comb of carriers cannot tell delays apart beyond its period, which the streams share.
    """
    spectrum = np.zeros((len(gains), _OVERSAMPLING * size), complex)
    np.add.at(spectrum.T, carriers, gains.T)
    responses = np.fft.ifft(spectrum, norm="forward") / len(carriers)
    delays = np.fft.fftfreq(_OVERSAMPLING * size, 1 / size)
    period = size / np.gcd.reduce(np.diff(carriers)) / len(gains)
    best = np.argmax(energy(responses.T) * (abs(delays) < period / 2))
    return float(delays[best]), complex(responses[0, best])
