"""The bit-true timing search: a matched filter on quadrants, around each peak of the detector."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.timing_search import (
    COARSE_BITS,
    ENVELOPE_FRACTION,
    RELATIVE_POINT,
    SIDE_LOBE_BITS,
    FirstPathConfig,
    Template,
    TimingSearchConfig,
)
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.sync.detector import Peaks, rough_magnitude
from ofdmsync_golden.sample_buffer import SampleBuffer


class TimingEstimate(NamedTuple):
    sample: Ints
    """The known symbol's first sample."""
    match: Ints
    """The filter's highest output. A perfect match gives the number of taps."""
    coarse: Ints
    """The angle over one period, whole turns included, with `COARSE_BITS` fraction bits."""
    high_snr: Flags
    """By the detector's correlation."""


def find_timing(
    c: TimingSearchConfig, sectors: Sequence[SampleBuffer], peaks: Peaks
) -> TimingEstimate:
    """The best offset and lag around each peak: among equals, the highest and the earliest."""
    magnitude, angle = vector(c.cordic, *peaks.correlation)
    angle = wrap(angle - c.turn_code, COARSE_BITS)
    starts, aliases = peaks.sample + c.first_lag, np.arange(c.aliases, -c.aliases - 1, -1)
    hypotheses = (angle + (alias << COARSE_BITS) for alias in aliases)
    sweeps = [_sweep(c, c.template, sectors, starts, each) for each in hypotheses]
    scores = np.minimum(np.hstack(sweeps), (1 << c.match_bits) - 1)
    best, lag = np.divmod(scores.argmax(-1), c.lags)
    coarse = angle + (aliases[best] << COARSE_BITS)
    if first := c.first_path:
        lag = _first_path(first, _sweep(c, first.template, sectors, starts, coarse), lag)
    return TimingEstimate(starts + lag, scores.max(-1), coarse, magnitude > c.high_snr_code)


def _sweep(
    c: TimingSearchConfig,
    template: Template,
    sectors: Sequence[SampleBuffer],
    starts: Ints,
    coarse: Ints,
) -> Ints:
    """The scores [start, lag] of all the antennas' filters together."""
    outputs = (
        matched_filter(c, sent, received, starts, coarse)
        for received in sectors
        for sent in template.of_each
    )
    return np.minimum(reduce(rough_magnitude, outputs), (1 << c.score_bits) - 1)


def matched_filter(
    c: TimingSearchConfig, template: Template, sectors: SampleBuffer, starts: Ints, coarse: Ints
) -> Ints:
    """The output's magnitude [start, lag], with the offset `coarse` [start] taken out."""
    rows = sectors.rows(starts + template.start, c.lags + template.taps - 1).astype(np.int64)
    phases = rows << (c.phase_bits - SECTOR_BITS)
    phases += c.to_step.apply(coarse)[:, None] * np.arange(rows.shape[-1])[::-1]
    rotations = (np.arange(template.rotations) << (c.phase_bits - 2)) // template.rotations
    quadrants = (phases[:, None] + rotations[:, None]) >> (c.phase_bits - 2)
    taps = np.ascontiguousarray(template.quadrants, np.uint8)
    return _correlate_quadrants(quadrants.astype(np.uint8), taps)


@compiled
def _correlate_quadrants(quadrants: Ints, template: Ints) -> Ints:
    """|Σ j**(quadrant - tap)| as [row, lag], from [row, rotation, time] and [rotation, tap]."""
    rotations, taps = template.shape
    scores = np.empty((len(quadrants), quadrants.shape[-1] - taps + 1), np.int64)
    for row in range(len(quadrants)):
        for lag in range(scores.shape[1]):
            i, q = np.int64(0), np.int64(0)
            for rotation in range(rotations):
                window, wanted = quadrants[row, rotation, lag:], template[rotation]
                for tap in range(taps):
                    difference = np.uint8(window[tap] - wanted[tap]) & 3
                    i += np.int8(difference == 0) - np.int8(difference == 2)
                    q += np.int8(difference == 1) - np.int8(difference == 3)
            scores[row, lag] = rough_magnitude(i, q)
    return scores


def _first_path(c: FirstPathConfig, scores: Ints, strongest: Ints) -> Ints:
    """The earliest lag of each row of `scores` [burst, lag] that is a path; else `strongest`."""
    first, (later, relative, envelope) = strongest, np.zeros((3, len(scores)), np.int64)
    for lag, score in reversed(list(enumerate(scores.T))):
        side_lobes = envelope >> (ENVELOPE_FRACTION + SIDE_LOBE_BITS)
        limit = np.maximum(np.maximum(relative, c.floor_code), side_lobes + c.margin_code)
        near = (strongest - c.span <= lag) & (lag < strongest)
        first = np.where(near & (score >= later) & (score > limit), lag, first)
        later, relative = score, np.maximum(relative, score * c.relative_code >> RELATIVE_POINT)
        decayed = envelope - (envelope >> c.decay_shift)
        rises = score > envelope >> ENVELOPE_FRACTION
        envelope = np.where(rises, score << ENVELOPE_FRACTION, decayed)
    return first
