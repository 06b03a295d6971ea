"""A receiver's Wiener smoothers for a few delay profiles, and the tests that choose among them."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.design.channel_filters import Carriers, band_weights
from ofdmsync_golden.link.fading import ChannelStatistics

PRIORS = 4
_HANDICAP = 0.8
"""Over one trial, of a prior's errors against those of the narrower one before.

That leaves less noise, so it wins unless the trials show it to be worse, as more trials can.
"""
_UNSENT = 1e9
"""The noise of a carrier that a training leaves empty."""


class DelayPrior(NamedTuple):
    """Paths from `first` to `last` samples. They weaken by e in `decay` from the middle."""

    first: float
    last: float
    decay: float = np.inf

    def statistics(self, oversampling: int) -> ChannelStatistics:
        """Its taps lie `oversampling` times closer than samples."""
        first, last = round(self.first * oversampling), round(self.last * oversampling)
        offsets = (np.arange(first, last + 1) - (first + last) / 2) / oversampling
        profile = np.exp(-abs(offsets) / self.decay)
        return ChannelStatistics(profile / profile.sum(), np.ones(1), first)


class Ladder(NamedTuple):
    """The priors that are tried beside the user's own and the widest."""

    one_path: tuple[float, float]
    room: tuple[float, float]
    """Each is a reach either way and a decay, in sixteenths of the prefix."""
    snrs_db: tuple[tuple[int, ...], ...]
    """What each prior's filter is made for, at a low SNR and at a high one."""


PLAIN_LADDER = Ladder((1, 0.3), (4, 0.7), ((8, 10, 12, 12), (17, 26, 22, 25)))
DENSE_LADDER = Ladder((3, 0.35), (9, 0.8), ((6, 7, 8, 12), (28, 28, 28, 27)))
"""For 256-QAM and two streams, where a path 30 dB down still counts."""


class Bands(NamedTuple):
    """Each row weighs the observations from its start on, by the weights of its pattern."""

    weights: Complex
    """As [bank, frame, pattern, term]."""
    starts: Ints
    patterns: Ints


def delay_priors(own: DelayPrior, ladder: Ladder, prefix: int, period: float) -> list[DelayPrior]:
    """One path, a room, the user's `own`, and whatever a prefix can hold on either side.

    The observed carriers cannot tell apart delays that differ by `period`.
    """
    unit, widest = min(prefix, period / 4) / 16, min(prefix * 7 / 8, period * 0.22)
    one_path, room = (DelayPrior(-n * unit, n * unit, d * unit) for n, d in ladder[:2])
    return [one_path, room, own, DelayPrior(-widest, widest)]


def design_smoothers(
    carriers: tuple[int, Ints, Ints, Flags],
    powers: Real,
    own: DelayPrior,
    ladder: Ladder,
    prefix: int,
    band: int,
    trials: int,
    shares: Complex | None = None,
) -> tuple[Bands, Bands]:
    """The tests and the smoothers, for trainings of `powers` [training, observed carrier].

    A test gives an observation's error when it is predicted from its neighbours alone. Its bank is
    the class of SNR, and its frames are the priors. A smoother's bank is [training, prior, class].

    With `shares` [stream, observed carrier], one training shows that sum of two streams' gains, and
    a smoother's bank is [stream, prior, class].
    """
    size, observed, wanted, active = carriers
    streams = 1 if shares is None else len(shares)
    period = size / max(int(np.gcd.reduce(np.diff(observed))), 1) / streams
    # Delays between the samples are those of a longer FFT.
    oversampling = max(256 // size, 1) * max(4 // prefix, 1)
    fine = Carriers(oversampling * size, observed, wanted, active)
    banks = []
    priors = delay_priors(own, ladder, prefix, period)
    for prior, snrs_db in zip(priors, np.transpose(ladder.snrs_db), strict=True):
        noises = 10 ** (-snrs_db[:, None] / 10) / np.maximum(powers[:, None], 1 / _UNSENT)
        statistics = prior.statistics(oversampling)
        weights, starts, patterns = band_weights(
            fine, statistics, noises.reshape(-1, len(observed)), band, shares
        )
        banks.append(weights.reshape(-1, 2, *weights.shape[1:]))
    smoothers = Bands(np.stack(banks, 1).reshape(-1, 1, *weights.shape[1:]), starts, patterns)
    sent = np.flatnonzero(powers.all(axis=0))
    rows = observed[sent] - wanted[0]
    tested = smoothers if shares is None else _mixed(smoothers, rows, shares[:, sent])
    return _tests(tested, rows, sent, trials), smoothers


def _mixed(smoothers: Bands, rows: Ints, shares: Complex) -> Bands:
    """From smoothers for each stream to those for their sum, as the `rows` observe it."""
    by_stream = smoothers.weights.reshape(len(shares), -1, *smoothers.weights.shape[1:])
    used, examples = np.unique(smoothers.patterns[rows], return_index=True)
    factors = np.zeros((len(shares), 1, 1, by_stream.shape[3], 1), complex)
    factors[:, 0, 0, used, 0] = shares[:, examples]
    return smoothers._replace(weights=np.sum(by_stream * factors, axis=0))


def _tests(smoothers: Bands, rows: Ints, places: Ints, count: int) -> Bands:
    """On `count` of the `rows`, whose own observations lie at `places`."""
    # Rows with the commonest weights need the smallest table.
    patterns = smoothers.patterns[rows]
    shares = np.bincount(patterns)[patterns]
    common = np.flatnonzero(shares >= np.sort(shares)[::-1][:count][-1])
    chosen = common[np.unique(np.linspace(0, len(common) - 1, count).round().astype(int))]
    starts = smoothers.starts[rows[chosen]]
    used, examples, patterns = np.unique(patterns[chosen], return_index=True, return_inverse=True)
    weights = (
        smoothers.weights[: 2 * PRIORS, 0, used].reshape(PRIORS, 2, len(used), -1).swapaxes(0, 1)
    )
    is_own = np.arange(weights.shape[-1]) == (places[chosen] - starts)[examples, None]
    own = np.sum(weights * is_own, axis=-1, keepdims=True).real
    errors = (weights - is_own) / np.maximum(1 - own, 1e-9)
    return Bands(
        errors * (1 + _HANDICAP / count) ** np.arange(PRIORS)[:, None, None], starts, patterns
    )
