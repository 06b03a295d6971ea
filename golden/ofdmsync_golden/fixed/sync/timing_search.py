"""The bit-true timing search, batched over peaks."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.template import Template
from ofdmsync_golden.config.sync.timing_search import (
    COARSE_BITS,
    ENVELOPE_FRACTION,
    SHARE_POINT,
    SIDE_LOBE_BITS,
    FirstPathConfig,
    TimingSearchConfig,
)
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.sync.detector import Peaks, rough_magnitude
from ofdmsync_golden.sample_buffer import SampleBuffer


class Timed(NamedTuple):
    sample: Ints
    """The known symbol's first sample."""
    match: Ints
    coarse: Ints
    """What the offset turns in one period, whole turns included."""


def find_timing(plan: TimingSearchConfig, sectors: SampleBuffer, peaks: Peaks) -> Timed:
    """The best offset and lag around each peak: among equals, the highest and the earliest."""
    angle = wrap(vector(plan.cordic, *peaks.correlation)[1] - plan.turn_code, COARSE_BITS)
    starts, turns = peaks.sample + plan.first_lag, np.arange(plan.aliases, -plan.aliases - 1, -1)
    tried = (angle + (whole << COARSE_BITS) for whole in turns)
    scores = np.hstack([matches(plan, plan.template, sectors, starts, each) for each in tried])
    best, lag = np.divmod(scores.argmax(-1), plan.lags)
    coarse = angle + (turns[best] << COARSE_BITS)
    if first := plan.first_path:
        lag = _first_path(first, matches(plan, first.template, sectors, starts, coarse), lag)
    return Timed(starts + lag, scores.max(-1), coarse)


def matches(
    plan: TimingSearchConfig, template: Template, sectors: SampleBuffer, starts: Ints, coarse: Ints
) -> Ints:
    """The matched filter's output as [start, lag]."""
    rows = sectors.rows(starts + template.start, plan.lags + template.taps - 1).astype(np.int64)
    phases = rows << (plan.phase_bits - SECTOR_BITS)
    phases += plan.to_step.of(coarse)[:, None] * np.arange(rows.shape[-1])[::-1]
    turns = (np.arange(template.planes) << (plan.phase_bits - 2)) // template.planes
    quadrants = (phases[:, None] + turns[:, None]) >> (plan.phase_bits - 2)
    return _slide(quadrants.astype(np.uint8), np.ascontiguousarray(template.quadrants, np.uint8))


@compiled
def _slide(quadrants: Ints, template: Ints) -> Ints:
    planes, taps = template.shape
    scores = np.empty((len(quadrants), quadrants.shape[-1] - taps + 1), np.int64)
    for row in range(len(quadrants)):
        for lag in range(scores.shape[1]):
            i, q = np.int64(0), np.int64(0)
            for plane in range(planes):
                window, wanted = quadrants[row, plane, lag:], template[plane]
                for tap in range(taps):
                    turn = np.uint8(window[tap] - wanted[tap]) & 3
                    i += np.int8(turn == 0) - np.int8(turn == 2)
                    q += np.int8(turn == 1) - np.int8(turn == 3)
            scores[row, lag] = rough_magnitude(i, q)
    return scores


def _first_path(plan: FirstPathConfig, scores: Ints, strongest: Ints) -> Ints:
    first, (later, least, envelope) = strongest, np.zeros((3, len(scores)), np.int64)
    for lag, score in reversed(list(enumerate(scores.T))):
        side_lobes = envelope >> (ENVELOPE_FRACTION + SIDE_LOBE_BITS)
        limit = np.maximum(np.maximum(least, plan.floor_code), side_lobes + plan.margin_code)
        near = (strongest - plan.span <= lag) & (lag < strongest)
        first = np.where(near & (score >= later) & (score > limit), lag, first)
        later, least = score, np.maximum(least, score * plan.share_code >> SHARE_POINT)
        fallen = envelope - (envelope >> plan.decay_shift)
        envelope = np.where(
            score > envelope >> ENVELOPE_FRACTION, score << ENVELOPE_FRACTION, fallen
        )
    return first
