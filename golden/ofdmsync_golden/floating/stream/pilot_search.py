"""The integer offset and the place in the frame, from the pilots of a block of symbols.

Neighbouring pilots meet nearly the same channel, so the product of one with the conjugate of the
other is known but for a factor that all such pairs share. For each distance between neighbours,
those products are correlated with the link's, at every shift in time and frequency at once. Only
phases are used, so neither a spur nor a burst of interference outweighs the rest.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.fft import fft2, ifft2
from scipy.special import gammainccinv

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame

_FALSE_ALARM = 1e-4
_CARRIER_DISTANCES = 4
"""Several, since an echo as strong as the main path can cancel the sum at any one."""
_FEW_PILOTS_SHARE = 0.15
"""A frame of few pilots can never rule out chance. This share of a perfect match must do."""


class PilotMatch(NamedTuple):
    shift: int
    """In carriers."""
    place: int
    """That of the block's first symbol."""


class _Correlation(NamedTuple):
    """A squared correlation [place, shift], over what two kinds of chance give on average."""

    over_noise: Real
    over_others: Real
    """Other pilots match by chance in the same way in every frame, so repeats prove nothing."""
    pairs: int
    """In a frame. It is the most that `over_others` can be."""


def search_pilots(frame: PilotFrame, bins: Complex, max_shift: int) -> PilotMatch | None:
    """The best match of `bins` [symbol, FFT bin], unless chance could have given it."""
    phases, shifts = _unit(bins), np.arange(-max_shift, max_shift + 1)

    def correlations(values: Complex, distances: list[tuple[int, int]]) -> list[_Correlation]:
        sent = np.zeros((frame.length, frame.link.fft_size), complex)
        sent[:, frame.carriers] = _unit(values)
        return [_correlation(phases, sent, distance, shifts) for distance in distances]

    # Hints only help to choose. Other transmitters may share the sync signals, and pilots that
    # repeat in time match wherever their comb does.
    proofs, hints = [], correlations(frame.sync, _distances(frame, frame.sync))
    for values in frame.pilots.swapaxes(0, 1):
        proofs += correlations(values, _distances(frame, values))
        # No echo spoils pairs on one carrier, so they count as much as all the others.
        hints += correlations(values, [(frame.revisit, 0)]) * _CARRIER_DISTANCES
    over_noise, over_others, pairs = map(sum, zip(*proofs, strict=True))
    chance = _FALSE_ALARM / (frame.length * len(shifts))
    limit = gammainccinv(len(proofs), chance)
    # Chance sums of real pilots have one dimension and not two, so their tail is longer.
    real_limit = limit if frame.pilots.imag.any() else 2 * gammainccinv(len(proofs) / 2, chance)
    passes = (over_noise > limit) & (over_others > min(real_limit, _FEW_PILOTS_SHARE * pairs))
    if not np.any(passes):
        return None
    scores = passes * (over_noise + sum(hint.over_noise for hint in hints))
    place, column = np.unravel_index(np.argmax(scores), scores.shape)
    return PilotMatch(int(shifts[column]), int(place))


def _unit(values: Complex) -> Complex:
    return np.asarray(np.exp(1j * np.angle(values)) * (values != 0))


def _distances(frame: PilotFrame, values: Complex) -> list[tuple[int, int]]:
    """The commonest distances between nearby pilots of one symbol, as (symbols, carriers)."""
    counts: Counter[int] = Counter()
    for row in values:
        carriers = frame.carriers[row != 0]
        for apart in range(1, _CARRIER_DISTANCES + 1):
            counts.update((carriers[apart:] - carriers[:-apart]).tolist())
    return [(0, distance) for distance, _ in counts.most_common(_CARRIER_DISTANCES)]


def _correlation(
    phases: Complex, sent: Complex, distance: tuple[int, int], shifts: Ints
) -> _Correlation:
    """That of the pairs which lie a `distance` of (symbols, carriers) apart."""
    symbols, carriers = distance
    expected = np.roll(sent, (-symbols, -carriers), (0, 1)) * sent.conj()
    products = np.roll(phases, -carriers, 1)[symbols:] * phases[: len(phases) - symbols].conj()
    frames = np.pad(products, [(0, -len(products) % len(sent)), (0, 0)]).reshape(-1, *sent.shape)

    def slid(received: Complex, template: Complex) -> Complex:
        sums = ifft2(fft2(received) * fft2(template).conj())
        # At place p it is the template that is p symbols ahead, so the rows run backwards.
        return np.asarray(sums[-np.arange(len(sent))][:, shifts])

    folded, is_pair = frames.sum(axis=0), abs(expected)
    power = abs(slid(folded, expected)) ** 2
    noise, others = (slid(each, is_pair).real for each in (abs(frames).sum(0), abs(folded) ** 2))
    return _Correlation(power / noise.clip(1), power / others.clip(1), round(is_pair.sum()))
