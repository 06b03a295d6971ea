"""The textbook receiver's first stage: where each burst begins, and its offset and DC.

The model is x[n] = dc + exp(j 2π cfo n / N) (leak + (h * s)[n]) + noise, where s begins with the
link's preamble. The receiver's DC stands still, and the transmitter's carrier leak turns with the
signal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import convolution_matrix
from scipy.signal import correlate, find_peaks

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples

_SIGMAS = 3.0
"""A correlation counts if it is this many times what noise alone would give."""


class BurstStart(NamedTuple):
    sample: int
    """The preamble's first sample, on the strongest path."""
    cfo: float
    """In subcarrier spacings."""
    dc: complex


def find_bursts(link: Link, samples: Complex, max_cfo: float = 0) -> Iterator[BurstStart]:
    """The bursts of a recording [time], with offsets up to `max_cfo` or the repeated field's range.

    The lag correlation of the repeated field proposes a burst (Schmidl and Cox, 1997), and a filter
    matched to the preamble places it. Both see phases alone, so that no gain step can mislead them.
    """
    repeated, known, size = link.repetition, link.known_symbol, link.fft_size
    assert repeated and known
    preamble, reach = preamble_samples(link).sum(axis=0), repeated.span // 2 + link.prefix
    margin = reach + len(preamble)
    phasors = np.pad(np.sign(samples - samples.mean()), margin)
    terms = repeated.span - repeated.period
    correlation = _lag_covariance(phasors, repeated.period, terms) / repeated.rotation
    least = min(_SIGMAS / np.sqrt(terms), 0.5)
    ambiguity = size / repeated.period
    aliases = np.arange(-(count := int(max_cfo / ambiguity + 0.5)), count + 1)

    for peak in find_peaks(abs(correlation), least, distance=repeated.span)[0]:
        first = peak - repeated.start - reach
        near = phasors[first : first + 2 * reach + len(preamble)]
        offsets = (np.angle(correlation[peak]) / (2 * np.pi) + aliases) * ambiguity
        trials = shift_carrier(near, -offsets, size)
        matches = abs(correlate(trials, preamble[None], "valid"))
        alias, lag = np.unravel_index(matches.argmax(), matches.shape)
        # Any repeated field matches the preamble in part, so the known symbol must match alone.
        own = slice(known.start, known.start + (known.repeats - 1) * known.lag + size)
        match = abs(np.vdot(preamble[own], trials[alias, lag:][own]))
        start = int(first + lag - margin)
        is_whole = -repeated.span // 4 <= start <= len(samples) - len(preamble)
        if is_whole and match > _SIGMAS * np.linalg.norm(preamble[own]):
            yield _fit_preamble(link, samples, start, offsets[alias])


def _lag_covariance(values: Complex, lag: int, terms: int) -> Complex:
    """Of `terms` values from each n on with those `lag` later. A constant does not count."""

    def means(series: Complex) -> Complex:
        sums = np.cumsum(np.append(0, series))
        return (sums[terms:] - sums[:-terms]) / terms

    early, late = values[:-lag].conj(), values[lag:]
    return means(early * late) - means(early) * means(late)


def _fit_preamble(link: Link, samples: Complex, start: int, cfo: float) -> BurstStart:
    """The least-squares fit of the whole model, by Gauss-Newton steps from a coarse `cfo`."""
    assert link.repetition
    size, reach = link.fft_size, min(link.prefix, link.fft_size // 4)
    # An AGC may settle in the first quarter of the repeated field, and early paths bring in data.
    settled = link.repetition.start + -(-link.repetition.span // 4)
    times = np.arange(settled, link.preamble_length - reach)
    paths = convolution_matrix(preamble_samples(link).sum(axis=0), 2 * reach + 1)[times + reach]
    received, radians = samples[start + times], 2 * np.pi * (times - times.mean()) / size
    for _ in range(3):
        back = np.exp(-1j * cfo * radians)
        model = np.column_stack([paths, np.ones(len(times)), back])
        # A slight ridge, since DC and leak are the same thing at no offset.
        normal = model.conj().T @ model + 1e-3 * np.eye(model.shape[1])
        fitted = np.linalg.solve(normal, model.conj().T @ (received * back))
        slope = 1j * radians * (model[:, :-1] @ fitted[:-1])
        slope -= model @ np.linalg.solve(normal, model.conj().T @ slope)
        cfo += np.vdot(slope, received * back - model @ fitted).real / np.vdot(slope, slope).real
    return BurstStart(start, float(cfo), complex(fitted[-1]))
