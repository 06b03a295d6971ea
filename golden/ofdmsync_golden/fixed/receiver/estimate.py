"""The estimating stage, bit for bit. Observations are [(level, angle, trust), position]."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.receiver.estimate import (
    CALM_MEMORY,
    FAST_MEMORY,
    HIGH_SNR_GRADE,
    LEAK_SHIFT,
    MEMORY_POINT,
    QUIET_BITS,
    RATE_BITS,
    RATE_SHIFT,
    STEP_BITS,
    STORED_BITS,
    EstimateConfig,
)
from ofdmsync_golden.config.receiver.frame import Kind, Symbol
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_POINT, GAINS
from ofdmsync_golden.design.smoothers import PRIORS
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.channel.filter import PassTables, pass_tables, weighted_sums
from ofdmsync_golden.fixed.receiver.polar import Cartesian, cartesian_tables, to_cartesian
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

BANK, MEMORY, IS_FAST = range(3)


class Adaptation(NamedTuple):
    """How the memory changes: see `EstimateConfig`."""

    first_memories: Ints
    longest_memory: int
    chance_agreement: int
    agreement_shift: int
    growths: Ints


class Estimate(NamedTuple):
    cartesian: Cartesian
    scattered: bool
    response_bits: int
    response_shift: int
    filter_point: int
    adaptation: Adaptation
    trial: PassTables
    smooth: PassTables
    places: Ints
    limits: Ints
    inputs: Ints
    """The filter's, as [(i, q), frame of one, place]."""
    means: Ints
    """As [(i, q), position]: the gains, or for scattered pilots the observations' means."""
    rates: Ints
    signs: Ints
    """Of each position's latest step, as ±1; 0 if there has been none."""
    state: Ints
    """The filter's bank, the memory, and whether the channel counts as fast."""


def estimate_stage(c: EstimateConfig) -> Estimate:
    response, filter = c.response.fields[0], c.filter
    formats = c.scattered, response.bits, CARRIER_POINT - response.point, filter.point
    memories = c.first_memories, c.longest_memory
    adaptation = Adaptation(*memories, c.chance_agreement, c.agreement_shift, c.growths)
    trial, smooth = (pass_tables(filter, each) for each in filter.passes)
    inputs = np.zeros((2, 1, filter.memory_words), np.int64)
    means, rates, signs = np.zeros((3, 2, c.format.words), np.int64)
    tables = adaptation, trial, smooth, c.places, c.limits
    state = inputs, means, rates, signs, np.zeros(3, np.int64)
    return Estimate(*(cartesian_tables(c.polar), *formats, *tables, *state))


@compiled
def train(stage: Estimate, symbol: Symbol, observations: Ints) -> tuple[Ints, Ints]:
    """The gains [(i, q), position] by the filter that passes its trial best, and the response."""
    observed = to_cartesian(stage.cartesian, observations[0], observations[1])
    for position, place in enumerate(stage.places):
        for part in range(2):
            observed[part, position] *= observations[2, position] != 0
            stage.means[part, position] = observed[part, position] << STEP_BITS
            stage.inputs[part, 0, place] = stage.means[part, position]
            stage.signs[part, position] = 0
    snr_class = int(symbol.grade >= HIGH_SNR_GRADE)
    errors = _filtered(stage, stage.trial, snr_class) >> STEP_BITS
    best, stage.state[BANK] = stage.limits[symbol.cautious, symbol.grade], -1
    stage.state[MEMORY], stage.state[IS_FAST] = stage.adaptation.first_memories[PRIORS], False
    for prior in range(PRIORS):
        score = (errors[:, prior] ^ (errors[:, prior] >> 63)).sum()
        if score < best:
            best, stage.state[BANK] = score, 2 * (symbol.row * PRIORS + prior) + snr_class
            stage.state[MEMORY] = stage.adaptation.first_memories[prior]
    return _gains(stage, True), saturate(observed >> stage.response_shift, stage.response_bits)


@compiled
def follow(stage: Estimate, observations: Ints) -> Ints:
    """The gains after one more symbol's observations."""
    errors = to_cartesian(stage.cartesian, observations[0], observations[1])
    trusts, memory, is_fast = observations[2], stage.state[MEMORY], stage.state[IS_FAST]
    shift, agreement = round_shift(memory, MEMORY_POINT), 0
    span = len(trusts) - 1
    for part in range(2):
        error, means, signs = errors[part], stage.means[part], stage.signs[part]
        for n in range(len(error)):
            error[n] = (error[n] - (means[n] >> STEP_BITS)) * (trusts[n] != 0) << trusts[n] << 1
        steps = error if stage.scattered else _binomial(error, 0)
        stored = stage.rates[part]
        stored[span] = stored[span - 1]
        rates = _binomial(stored, stored[0])
        for n in range(span):
            change, rate = steps[n] >> shift, rates[n] * is_fast
            stored[n] = saturate(rate - (rate >> LEAK_SHIFT) + (change >> RATE_SHIFT), RATE_BITS)
            means[n] = saturate(means[n] + rate + change, STORED_BITS)
            sign = (steps[n] >> 63 | 1) * (trusts[n] != 0)
            agreement += signs[n] * sign * (steps[n] != wrap(steps[n], QUIET_BITS))
            signs[n] = sign if sign else signs[n]
        if stage.scattered:
            for n in range(span):
                stage.inputs[part, 0, stage.places[n]] = means[n]
    _, longest, chance, agreement_shift, growths = stage.adaptation
    memory += growths[shift] - (max(agreement - chance, 0) >> agreement_shift)
    stage.state[MEMORY] = min(max(memory, 0), longest)
    stage.state[IS_FAST] |= not stage.scattered and memory < FAST_MEMORY
    stage.state[IS_FAST] &= memory < CALM_MEMORY
    return _gains(stage, stage.scattered)


@jitable
def _binomial(words: Ints, lowest: int) -> Ints:
    """All but the final word, each weighted 1/2 and its neighbours 1/4. `lowest` precedes them."""
    smoothed = np.empty(len(words) - 1, np.int64)
    smoothed[0] = (lowest + 2 * words[0] + words[1]) >> 2
    for n in range(1, len(smoothed)):
        smoothed[n] = (words[n - 1] + 2 * words[n] + words[n + 1]) >> 2
    return smoothed


@jitable
def _gains(stage: Estimate, smooths: bool) -> Ints:
    gains = np.empty((2, stage.means.shape[1] - 1), np.int64)
    stored = stage.means
    if smooths and stage.state[BANK] >= 0:
        stored = _filtered(stage, stage.smooth, stage.state[BANK]).reshape(2, -1)
    for part in range(2):
        for n in range(gains.shape[1]):
            gains[part, n] = stored[part, n] >> (STORED_BITS - BIN_BITS)
            if smooths and not stage.scattered:
                stage.means[part, n] = stored[part, n]
    return gains


@jitable
def _filtered(stage: Estimate, tables: PassTables, bank: int) -> Ints:
    """As [(i, q), frame, row]."""
    sums = weighted_sums(stage.inputs[0], stage.inputs[1], tables, bank)[:, 0]
    return saturate(round_shift(sums, stage.filter_point), STORED_BITS)


class EstimateModel(Process[EstimateConfig]):
    def run(self) -> Waiting[None]:
        stage = estimate_stage(self.config)
        while True:
            symbol = yield from self.take_symbol()
            if not (symbol.observes or symbol.follows):
                continue
            observations = yield from self.take_rows("observations")
            if symbol.kind == Kind.DATA:
                self.give_rows("gains", *follow(stage, observations), GAINS)
                continue
            gains, response = train(stage, symbol, observations)
            self.give_rows("gains", *gains, GAINS)
            if symbol.first:
                self.give_rows("response", *response)
