"""Finding a link's preambles in an array of samples, and fitting each.

The model is x[n] = dc + exp(j 2π cfo n / N) (leak + (h * s)[n]) + noise, where s begins with the
link's preamble. The receiver's DC stands still, and the transmitter's carrier leak turns with the
signal.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import convolution_matrix, orth
from scipy.signal import fftconvolve, find_peaks
from scipy.special import betainc

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples

_SIGMAS = 3.0
"""A correlation counts if it is this many times what noise alone would give."""
_FALSE_ALARM = 1e-10
"""The chance that noise fits the model as well as a preamble must."""
_RIDGE = np.diag([1, 1e-3])
"""On the leak and the DC. With no offset they are the same thing, which then counts as DC."""


class Preamble(NamedTuple):
    sample: int
    """Its first, on the strongest path."""
    cfo: float
    """In subcarrier spacings."""
    dc: complex
    power: float
    """Of its samples, without DC and leak."""
    noise: float
    """The part of `power` that the model leaves unexplained."""


def detect_preambles(
    link: Link, samples: Complex, max_cfo: float = 0
) -> Iterator[tuple[int, float]]:
    """The first sample and the coarse offset of whatever looks like a preamble in [time].

    The lag correlation of the repeated field proposes one (Schmidl and Cox, 1997), and a matched
    filter places it, at each offset up to `max_cfo` that the field cannot tell from its own. Both
    see phases alone, so that no gain step can mislead them.
    """
    repeated, known, size = link.repetition, link.known_symbol, link.fft_size
    assert repeated and known
    sent, reach = preamble_samples(link).sum(axis=0), repeated.span // 2 + link.prefix
    margin, period, terms = reach + len(sent), repeated.period, repeated.span - repeated.period
    phasors = np.pad(_phasors(samples, period), margin)
    products = phasors[:-period].conj() * phasors[period:]
    correlation = _moving_means(products, terms) / repeated.rotation
    ambiguity = size / period
    count = int(min(max_cfo / ambiguity + 0.5, (period - 1) / 2))
    own = slice(known.start, known.start + (known.repeats - 1) * known.lag + size)
    template = sent[own] / np.sqrt(energy(sent[own]) * len(sent[own]))  # a match is out of 1

    for peak in find_peaks(abs(correlation), _least(terms), distance=repeated.span)[0]:
        first = peak - repeated.start - reach
        turns = np.angle(correlation[peak]) / (2 * np.pi) + np.arange(-count, count + 1)
        near = phasors[first : first + 2 * reach + len(sent)]
        trials = shift_carrier(near, -turns * ambiguity, size)
        matches = abs(fftconvolve(trials, sent[None, ::-1].conj(), "valid", axes=1))
        alias, lag = np.unravel_index(matches.argmax(), matches.shape)
        # Any repeated field matches the preamble in part, so the known symbol must match alone.
        if abs(np.vdot(template, trials[alias, lag:][own])) > _least(len(template)):
            yield int(first + lag - margin), float(turns[alias] * ambiguity)


def fit_preamble(link: Link, samples: Complex, start: int, cfo: float) -> Preamble | None:
    """The least-squares fit of the whole model, by Gauss-Newton steps from a coarse `cfo`.

    None unless it explains the samples better than chance would.
    """
    times, basis = _path_basis(link)
    received = samples.take(start + times, mode="clip")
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
    if not _chance(link, signal, residual, paths + 2) < _FALSE_ALARM:
        return None
    power, noise = energy(signal) / count, energy(residual) / (count - paths - 2)
    return Preamble(start, cfo, complex(dc), float(power), float(noise))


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
    paths = convolution_matrix(preamble_samples(link).sum(axis=0), 2 * reach + 1)[times + reach]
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
