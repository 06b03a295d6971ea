"""The estimating stage, bit for bit. Observations are [(level, angle, trust), position]."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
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
    SKIP_SHIFT,
    STEP_BITS,
    STORED_BITS,
    EstimateConfig,
)
from ofdmsync_golden.config.receiver.frame import Kind, Symbol
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_BITS, CARRIER_POINT, GAINS
from ofdmsync_golden.design.smoothers import PRIORS
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.channel.filter import PassTables, pass_tables, weighted_sums
from ofdmsync_golden.fixed.receiver.framer import is_profiled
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


class Paths(NamedTuple):
    """What is known of the channel to one antenna. `Estimate` has it with an antenna axis first."""

    inputs: Ints
    """The filter's, as [(i, q), frame of one, place]."""
    means: Ints
    """As [(i, q), position]: the gains, or for scattered pilots the observations' means."""
    rates: Ints
    signs: Ints
    """Of each position's latest step, as ±1; 0 if there has been none."""
    state: Ints
    """The filter's bank, the memory, and whether the channel counts as fast."""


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
    designs: Ints
    unresolved: Flags
    paths: Paths


def estimate_stage(c: EstimateConfig, antennas: int = 1) -> Estimate:
    response, filter = c.response.fields[0], c.filter
    formats = c.scattered, response.bits, CARRIER_POINT - response.point, filter.point
    memories = c.first_memories, c.longest_memory
    adaptation = Adaptation(*memories, c.chance_agreement, c.agreement_shift, c.growths)
    trial, smooth = (pass_tables(filter, each) for each in filter.passes)
    inputs = np.zeros((antennas, 2, 1, filter.memory_words), np.int64)
    means, rates, signs = np.zeros((3, antennas, 2, c.format.words), np.int64)
    unresolved = np.ascontiguousarray(c.format.by_position(c.format.unresolved))
    tables = adaptation, trial, smooth, c.places, c.limits, np.array(c.designs), unresolved
    paths = Paths(inputs, means, rates, signs, np.zeros((antennas, 3), np.int64))
    return Estimate(*(cartesian_tables(c.polar), *formats, *tables, paths))


@jitable
def _paths_to(stage: Estimate, antenna: int) -> Paths:
    inputs, means, rates, signs, state = stage.paths
    return Paths(inputs[antenna], means[antenna], rates[antenna], signs[antenna], state[antenna])


@compiled
def train(stage: Estimate, antenna: int, symbol: Symbol, observations: Ints) -> tuple[Ints, Ints]:
    """The gains [(i, q), position] by the filter that passes its trial best, and the response."""
    own, unresolved = _paths_to(stage, antenna), stage.unresolved[symbol.row]
    observed = to_cartesian(stage.cartesian, observations[0], observations[1])
    for position, place in enumerate(stage.places):
        for part in range(2):
            observed[part, position] *= observations[2, position] != 0
            own.means[part, position] = observed[part, position] << STEP_BITS
            own.inputs[part, 0, place] = own.means[part, position]
            own.signs[part, position] = 0
    for position, place in enumerate(stage.places):
        for part in range(2 * unresolved[position]):
            neighbours = own.means[part, position - 1] + own.means[part, position + 1]
            own.inputs[part, 0, place] = neighbours >> 1
    snr_class, design = int(symbol.grade >= HIGH_SNR_GRADE), stage.designs[symbol.row]
    errors = _filtered(stage, own, stage.trial, snr_class) >> STEP_BITS
    best, own.state[BANK] = stage.limits[symbol.cautious, symbol.grade], -1
    own.state[MEMORY], own.state[IS_FAST] = stage.adaptation.first_memories[PRIORS], False
    for prior in range(PRIORS):
        score = (errors[:, prior] ^ (errors[:, prior] >> 63)).sum()
        if score < best:
            best, own.state[BANK] = score, 2 * (design * PRIORS + prior) + snr_class
            own.state[MEMORY] = stage.adaptation.first_memories[prior]
    gains = _gains(stage, own, True)
    for position in range(gains.shape[1]):
        for part in range(2 * unresolved[position]):
            gains[part, position] = observed[part, position] << (BIN_BITS - CARRIER_BITS)
    return gains, saturate(observed >> stage.response_shift, stage.response_bits)


@compiled
def follow(stage: Estimate, antenna: int, symbol: Symbol, observations: Ints) -> Ints:
    """The gains after one more symbol's observations."""
    own = _paths_to(stage, antenna)
    errors = to_cartesian(stage.cartesian, observations[0], observations[1])
    trusts, memory, is_fast = observations[2], own.state[MEMORY], own.state[IS_FAST]
    shift = SKIP_SHIFT if symbol.kind == Kind.SKIP.value else round_shift(memory, MEMORY_POINT)
    span, agreement = len(trusts) - 1, 0
    for part in range(2):
        error, means, signs = errors[part], own.means[part], own.signs[part]
        for n in range(len(error)):
            error[n] = (error[n] - (means[n] >> STEP_BITS)) * (trusts[n] != 0) << trusts[n] << 1
        steps = error if stage.scattered else _binomial(error, 0)
        stored = own.rates[part]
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
                own.inputs[part, 0, stage.places[n]] = means[n]
    _, longest, chance, agreement_shift, growths = stage.adaptation
    memory += growths[shift] - (max(agreement - chance, 0) >> agreement_shift)
    own.state[MEMORY] = min(max(memory, 0), longest)
    own.state[IS_FAST] |= not stage.scattered and memory < FAST_MEMORY
    own.state[IS_FAST] &= memory < CALM_MEMORY
    return _gains(stage, own, stage.scattered)


@jitable
def _binomial(words: Ints, lowest: int) -> Ints:
    """All but the final word, each weighted 1/2 and its neighbours 1/4. `lowest` precedes them."""
    smoothed = np.empty(len(words) - 1, np.int64)
    smoothed[0] = (lowest + 2 * words[0] + words[1]) >> 2
    for n in range(1, len(smoothed)):
        smoothed[n] = (words[n - 1] + 2 * words[n] + words[n + 1]) >> 2
    return smoothed


@jitable
def _gains(stage: Estimate, own: Paths, smooths: bool) -> Ints:
    gains = np.empty((2, own.means.shape[1] - 1), np.int64)
    stored = own.means
    if smooths and own.state[BANK] >= 0:
        stored = _filtered(stage, own, stage.smooth, own.state[BANK]).reshape(2, -1)
    for part in range(2):
        for n in range(gains.shape[1]):
            gains[part, n] = stored[part, n] >> (STORED_BITS - BIN_BITS)
            if smooths and not stage.scattered:
                own.means[part, n] = stored[part, n]
    return gains


@jitable
def _filtered(stage: Estimate, own: Paths, tables: PassTables, bank: int) -> Ints:
    """As [(i, q), frame, row]."""
    sums = weighted_sums(own.inputs[0], own.inputs[1], tables, bank)[:, 0]
    return saturate(round_shift(sums, stage.filter_point), STORED_BITS)


class EstimateModel(Process[EstimateConfig]):
    def run(self) -> Waiting[None]:
        stage = estimate_stage(self.config)
        while True:
            symbol = yield from self.take_symbol()
            if not (symbol.observes or symbol.follows):
                continue
            observations = yield from self.take_rows("observations")
            if symbol.kind != Kind.TRAIN:
                self.give_rows("gains", *follow(stage, 0, symbol, observations), GAINS)
                continue
            gains, response = train(stage, 0, symbol, observations)
            self.give_rows("gains", *gains, GAINS)
            if is_profiled(symbol):
                self.give_rows("response", *response)
