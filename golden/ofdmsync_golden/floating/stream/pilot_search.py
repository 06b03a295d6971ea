"""The integer offset and the place in the frame, from the pilots of a block of symbols.

Neighbouring pilots meet nearly the same channel, so the product of one with the conjugate of the
other is known but for a factor that all such pairs share. For each distance between neighbours,
those products are correlated with the link's, at every shift in time and frequency at once. Only
phases are used, so neither a spur nor a burst of interference outweighs the rest.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame

_FALSE_ALARM = 1e-4
_CARRIER_DISTANCES = 4
"""Several, since an echo as strong as the main path can cancel the sum at any one."""


class PilotMatch(NamedTuple):
    shift: int
    """In carriers."""
    place: int
    """That of the block's first symbol."""


def search_pilots(frame: PilotFrame, bins: Complex, max_shift: int) -> PilotMatch | None:
    """The best match of `bins` [symbol, FFT bin], unless noise could have given it."""
    phases, shifts = np.exp(1j * np.angle(bins)) * (bins != 0), np.arange(-max_shift, max_shift + 1)
    across, along = [], []
    for values in (*frame.pilots.swapaxes(0, 1), frame.sync):
        sent = np.zeros((frame.length, frame.link.fft_size), complex)
        sent[:, frame.carriers] = np.exp(1j * np.angle(values)) * (values != 0)
        for distance in _carrier_distances(frame, values):
            across.append(_correlation(phases, sent, 0, distance)[:, shifts])
        if values is not frame.sync and values.any():
            along.append(_correlation(phases, sent, frame.revisit, 0)[:, shifts])
    score = np.sum(across + along, axis=0)
    place, column = np.unravel_index(np.argmax(score), score.shape)
    # Pilots that repeat in time match wherever their comb does, so that alone proves nothing.
    threshold = gammainccinv(len(across), _FALSE_ALARM / score.size)
    if sum(each[place, column] for each in across) < threshold:
        return None
    return PilotMatch(int(shifts[column]), int(place))


def _carrier_distances(frame: PilotFrame, values: Complex) -> list[int]:
    """The commonest distances between nearby pilots of one symbol."""
    counts: Counter[int] = Counter()
    for row in values:
        carriers = frame.carriers[row != 0]
        for apart in range(1, _CARRIER_DISTANCES + 1):
            counts.update((carriers[apart:] - carriers[:-apart]).tolist())
    return [distance for distance, _ in counts.most_common(_CARRIER_DISTANCES)]


def _correlation(phases: Complex, sent: Complex, symbols: int, carriers: int) -> Real:
    """[place, shift]: the squared correlation of pairs so far apart. Noise gives a mean of 1."""
    expected = np.roll(sent, (-symbols, -carriers), (0, 1)) * sent.conj()
    products = np.roll(phases, -carriers, 1)[symbols:] * phases[: len(phases) - symbols].conj()
    places = np.arange(len(products)) % len(sent)
    folded = np.zeros_like(sent)
    np.add.at(folded, places, products)
    # Transposed roles in time: the place is the link's lead, the shift the signal's.
    spectrum = np.fft.fft2(folded) * np.fft.fft2(expected).conj()
    sums = np.fft.ifft2(spectrum)[-np.arange(len(sent))]
    seen, pairs = np.bincount(places, minlength=len(sent)), np.count_nonzero(expected, axis=1)
    count = np.fft.ifft(np.fft.fft(pairs) * np.fft.fft(seen).conj()).real
    return np.asarray(abs(sums) ** 2 / np.maximum(count, 1)[:, None])
