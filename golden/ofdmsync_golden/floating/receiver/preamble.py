"""Finding a link's preambles in an array of samples, and fitting each.

The model is x[n] = dc + exp(j 2π cfo n / N) (leak + (h * s)[n]) + noise, where s begins with the
link's preamble. The receiver's DC stands still, and the transmitter's carrier leak turns with the
signal. Receive antennas share the timing and the offset, and nothing else.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import convolution_matrix, orth
from scipy.signal import fftconvolve, find_peaks
from scipy.special import betainc, gammaincc

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples

_SIGMAS = 3.0
"""A correlation counts if it is this many times what noise alone would give."""
_FALSE_ALARM = 1e-10
"""The chance that noise fits the model as well as a preamble must."""
_HEARD = 1e-4
"""The same for each antenna. One that fits worse is left out."""
_RIDGE = np.diag([1, 1e-3])
"""On the leak and the DC. With no offset they are the same thing, which then counts as DC."""


class Preamble(NamedTuple):
    """Its arrays are [antenna]."""

    sample: int
    """Its first, on the strongest path."""
    cfo: float
    """In subcarrier spacings."""
    dc: Complex
    power: Real
    """Of its samples, without DC and leak."""
    noise: Real
    """The part of `power` that the model leaves unexplained."""
    heard: Ints
    """The antennas on which the model explains more than chance would."""

    @property
    def snrs(self) -> Real:
        """Of the antennas that heard it."""
        return self.power[self.heard] / self.noise[self.heard] - 1


def as_streams(link: Link, rows: Complex) -> Complex:
    """A preamble's `rows` [transmit antenna, ...] for each stream, where its data has power 1."""
    return rows * np.sqrt(link.antennas) if link.spatial else rows.sum(axis=0, keepdims=True)


def detect_preambles(
    link: Link, samples: Complex, max_cfo: float = 0
) -> Iterator[tuple[int, float]]:
    """The first sample and the coarse offset of whatever looks like a preamble.

    `samples` is [time] or [antenna, time].

    The lag correlation of the repeated field proposes one (Schmidl and Cox, 1997), and a matched
    filter places it, at each offset up to `max_cfo` that the field cannot tell from its own. Both
    see phases alone, so that no gain step can mislead them.
    """
    repeated, known, size = link.repetition, link.known_symbol, link.fft_size
    assert repeated and known
    sent, length = as_streams(link, preamble_samples(link)), link.preamble_length
    reach, period = repeated.span // 2 + link.prefix, repeated.period
    margin, terms = reach + length, repeated.span - period
    phasors = np.array([np.pad(_phasors(row, period), margin) for row in np.atleast_2d(samples)])
    products = phasors[:, :-period].conj() * phasors[:, period:]
    correlations = [_moving_means(row, terms) / repeated.rotation for row in products]
    if len(phasors) > 1:
        # Together they hear the most; but each also proposes alone, in case another is jammed.
        correlations.append(np.sum(correlations, axis=0) / np.sqrt(len(phasors)))
    proposals = (
        (peak, np.angle(row[peak]) / (2 * np.pi))
        for row in correlations
        for peak in find_peaks(abs(row), _least(terms), distance=repeated.span)[0]
    )
    ambiguity = size / period
    count = int(min(max_cfo / ambiguity + 0.5, (period - 1) / 2))
    own = slice(known.start, known.start + (known.repeats - 1) * known.lag + size)
    symbol = sent[:, own]
    template = symbol / np.sqrt(energy(symbol)[:, None] * symbol.shape[1])  # a match is out of 1

    for peak, turn in sorted(proposals):
        first, turns = peak - repeated.start - reach, turn + np.arange(-count, count + 1)
        near = phasors[:, None, first : first + 2 * reach + length]
        trials = shift_carrier(near, -turns * ambiguity, size)  # [antenna, alias, time]
        sums = fftconvolve(trials[None], sent[:, None, None, ::-1].conj(), "valid", axes=-1)
        matches = np.sum(abs(sums) ** 2, axis=(0, 1))
        alias, lag = np.unravel_index(matches.argmax(), matches.shape)
        # Any repeated field matches the preamble in part, so the known symbol must match alone.
        alone = energy(trials[:, alias, lag:][:, own] @ template.conj().T)
        if alone.max() > _least(template.shape[1]) ** 2:
            yield int(first + lag - margin), float(turns[alias] * ambiguity)


def fit_preamble(link: Link, samples: Complex, start: int, cfo: float) -> Preamble | None:
    """The fit of the whole model to `samples` [antenna, time], from a coarse `cfo`.

    None unless it explains them better than chance would.
    """
    times, _ = _path_basis(link)
    fits = (_fit(link, row, cfo) for row in samples.take(start + times, axis=1, mode="clip"))
    cfos, information, dc, power, noise, chances = map(np.array, zip(*fits, strict=True))
    heard = np.flatnonzero(chances < _HEARD)
    surprise = -np.log(np.maximum(chances[heard], 1e-300)).sum()
    if not heard.size or gammaincc(len(heard), surprise) >= _FALSE_ALARM:  # Fisher's method
        return None
    cfo = float(np.average(cfos[heard], weights=information[heard]))
    return Preamble(start, cfo, dc, power, noise, heard)


class _Fit(NamedTuple):
    cfo: float
    information: float
    """In proportion to 1 / the variance of `cfo`."""
    dc: complex
    power: float
    noise: float
    chance: float


def _fit(link: Link, received: Complex, cfo: float) -> _Fit:
    """One antenna's least-squares fit, by Gauss-Newton steps."""
    if np.all(received == received[0]):
        return _Fit(cfo, 0, received[0], 0, 0, 1)
    times, basis = _path_basis(link)
    radians = 2 * np.pi * (times - times.mean()) / link.fft_size

    def off_paths(values: Complex) -> Complex:
        return values - basis @ (values.T.conj() @ basis).T.conj()

    for _ in range(3):
        back = np.exp(-1j * cfo * radians)
        tones = off_paths(np.column_stack([np.ones(len(times)), back]))
        fit_tones = np.linalg.solve(tones.conj().T @ tones + _RIDGE, tones.conj().T)
        leak, dc = fit_tones @ (received * back)
        signal = (received - dc) * back - leak
        residual = off_paths(signal)
        slope = off_paths(1j * radians * (signal - residual + leak))
        slope -= tones @ (fit_tones @ slope)
        cfo += float(np.vdot(slope, residual).real / energy(slope))

    count, paths = basis.shape
    power, noise = float(energy(signal)) / count, float(energy(residual)) / (count - paths - 2)
    chance = _chance(link, signal, residual, paths + 2)
    return _Fit(cfo, float(energy(slope)) / noise, complex(dc), power, noise, chance)


def _chance(link: Link, signal: Complex, residual: Complex, unknowns: int) -> float:
    """That a fit leaves so little of a tone in noise: an F-test within the link's band.

    Outside the band, data symbols would be as easy to explain as a preamble.
    """
    size = 8 * len(signal)
    carriers = np.fft.fftfreq(size) * link.fft_size
    in_band = (link.carriers[0] - 0.5 <= carriers) & (carriers <= link.carriers[-1] + 0.5)
    before, after = abs(np.fft.fft([signal, residual], size)) ** 2
    without_tone = before[in_band].sum() - 8 * before[in_band].max()
    freedom = max(len(signal) * in_band.mean() - unknowns, 1)
    left = after[in_band].sum()
    return float(betainc(freedom, unknowns, left / max(without_tone, left)))


@lru_cache(maxsize=4)
def _path_basis(link: Link) -> tuple[Ints, Complex]:
    """The samples that are fitted, and an orthonormal basis of what paths can make of them."""
    repeated, known = link.repetition, link.known_symbol
    assert repeated and known
    # An AGC may settle early in the repeated field, and at the end early paths bring in data.
    settled = repeated.start + repeated.span // 3 if repeated.start <= known.start else 0
    reach = min(max(link.prefix, 4), link.fft_size // 4, (link.preamble_length - settled) // 8)
    times = np.arange(settled, link.preamble_length - reach)
    streams = as_streams(link, preamble_samples(link))
    paths = np.hstack([convolution_matrix(sent, 2 * reach + 1)[times + reach] for sent in streams])
    return times, orth(paths, rcond=1e-3)


def _least(terms: int) -> float:
    """The least correlation that counts, out of 1. Short fields leave more to the fit's test."""
    return float(min(_SIGMAS / np.sqrt(terms), 0.4))


def _phasors(samples: Complex, period: int) -> Complex:
    """Of unit size, without the mean over a period; zero where the samples are constant."""
    padded = np.pad(samples, (period // 2, (period - 1) // 2), "edge")
    centred = samples - _moving_means(padded, period)
    return np.sign(centred) * (abs(centred) > 1e-9 * abs(samples).max())


def _moving_means(values: Complex, length: int) -> Complex:
    """Of the `length` values from each on."""
    sums = np.cumsum(np.append(0, values))
    return (sums[length:] - sums[:-length]) / length
