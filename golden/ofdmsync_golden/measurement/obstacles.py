"""What can hide bursts from a receiver: a strong tone, or a gain that steps within a preamble."""

from itertools import islice

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.receiver.preamble import detect_preambles
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples

_MAIN_LOBE = 2
"""Bins to each side of a tone, under a Hann window."""
_LEAST_PROMINENCE = 10
_PIECES = 8
_MOST_BURSTS = 20


def strongest_tone(spectrum: Real) -> tuple[float, float]:
    """Its frequency in turns a sample, and its power: zero unless it stands out from its band."""
    peak = int(spectrum.argmax())

    def around(reach: int) -> Real:
        return spectrum.take(np.arange(peak - reach, peak + reach + 1), mode="wrap")

    floor = np.median(around(len(spectrum) // 16))
    power = np.sum(around(_MAIN_LOBE) - floor) * (spectrum[peak] > _LEAST_PROMINENCE * floor)
    return float(np.fft.fftfreq(len(spectrum))[peak]), float(power)


def gain_step(link: Link, samples: Complex) -> tuple[float, int]:
    """By how many dB the level changes within the first preambles of [time], and at which sample.

    The detector that finds them sees only phases. With no preamble, the answer is 0 dB.
    """
    sent, piece = preamble_samples(link).sum(axis=0), link.preamble_length // _PIECES

    def levels_db(preamble: Complex) -> Real:
        return 10 * np.log10(np.var(preamble[: _PIECES * piece].reshape(_PIECES, -1), 1) + 1e-30)

    starts = [start for start, _ in islice(detect_preambles(link, samples), _MOST_BURSTS)]
    whole = (start for start in starts if 0 <= start <= len(samples) - len(sent))
    gains = [levels_db(samples[start:]) - levels_db(sent) for start in whole]
    if not gains:
        return 0.0, 0
    typical = np.median(gains - np.mean(gains, axis=1, keepdims=True), axis=0)
    return float(typical[-1] - typical[0]), piece * (int(abs(np.diff(typical)).argmax()) + 1)
