"""Whether a symbol's pilots match their expected values, bit for bit. Its config gives the test."""

import numpy as np

from ofdmsync_golden.config.phase_noise.pilot_match import (
    GAIN_POINT,
    MANTISSA_BITS,
    SUM_BITS,
    PilotMatchConfig,
)
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot, power
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale

_ANY_WIDTH = 32


def pilots_match(c: PilotMatchConfig, received: Pair, expected: Pair) -> bool:
    """Both have a word for each bin. Only the bins where something is expected count."""
    pilots = np.flatnonzero(expected.i | expected.q)[: c.pilots]
    r, e = (_mantissas(words.at(pilots)) for words in (received, expected))
    received_energy, correlation, expected_energy = (
        dot(a, b, conjugate=True).map(round_shift, c.sum_drop) for a, b in ((r, r), (r, e), (e, e))
    )
    gain = c.gains[len(pilots)]
    raised = correlation.map(lambda part: narrow(part * gain, GAIN_POINT, SUM_BITS))
    return bool(power(raised) >= received_energy.i * expected_energy.i)


def _mantissas(words: Pair) -> Pair:
    return words.map(scale, headroom(words, _ANY_WIDTH), _ANY_WIDTH, MANTISSA_BITS)
