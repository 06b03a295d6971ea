"""The bit-true DC estimates: two from the preamble, and the slow running mean of blocks."""

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.sync.dc import JUMP_BITS, DcConfig
from ofdmsync_golden.config.sync.leak_free_dc import (
    COTANGENT_BITS,
    COTANGENTS,
    TOP_SHIFT,
    LeakFreeDcConfig,
)
from ofdmsync_golden.config.sync.timing_search import COARSE_BITS
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import bit_length
from ofdmsync_golden.sample_buffer import BlockSplitter, SampleBuffer


def preamble_dc(c: DcConfig, part: SampleBuffer, samples: Ints) -> Ints:
    """The DC of I or Q for each burst, whose known symbols start at `samples` [burst]."""
    ramp = np.arange(c.length)
    total = part.rows(samples + c.start, c.length) @ np.minimum(ramp, c.length - ramp)
    return round_shift(total, c.window_shift)


def leak_free_dc(c: LeakFreeDcConfig, rows: Pair, coarse: Ints, high_snr: Flags) -> Pair:
    """The DC of each of `rows` [burst, span], whose angles over a period are `coarse` [burst]."""
    angle = wrap(coarse, COARSE_BITS)
    sign = angle >> 63
    cotangent = np.take(COTANGENTS, (angle ^ sign) >> 1) * high_snr
    early = rows.map(lambda part: part[:, : c.length].sum(-1))
    late = rows.map(lambda part: part[:, c.period :].sum(-1))
    i, q = (late.i - early.i) << TOP_SHIFT, (late.q - early.q) << TOP_SHIFT
    total_i, total_q = early.i + late.i, early.q + late.q
    for n in range(COTANGENT_BITS):
        bit = cotangent >> (COTANGENT_BITS - 1 - n) & 1
        # Times ±j, with an inversion for each negation.
        total_i += bit * (q >> n ^ ~sign)
        total_q += bit * (i >> n ^ sign)
    return Pair(total_i, total_q).map(round_shift, c.window_shift).map(saturate, c.bits)


class DcTracker:
    """The slow running mean within one recording."""

    def __init__(self, c: DcConfig) -> None:
        self._config, self._blocks = c, [BlockSplitter(c.length, np.int64) for _ in "iq"]
        self._means, self._first_block = np.zeros((1, 2), np.int64), 0
        self._weight = self._exponent = 0

    def push(self, samples: Pair) -> None:
        parts = list(map(BlockSplitter.push, self._blocks, samples))
        blocks, differences = np.stack(parts, axis=-1)  # each [block, sample, I or Q]
        sums, variations = blocks.sum(1), (differences ^ (differences >> 63)).sum((1, 2))
        guard, self._first_block = self._config.guard_bits, self._first_block + len(self._means) - 1
        self._means = np.concatenate([self._means[-1:], sums << guard])
        self._weight, self._exponent = _running_means(
            self._means,
            bit_length(variations),
            guard,
            self._config.memory_bits,
            self._weight,
            self._exponent,
        )

    def after(self, stops: Ints) -> Pair:
        """The DC after each count of samples in `stops`, which must end within the latest push."""
        means = self._means[stops // self._config.length - self._first_block]
        return Pair(*round_shift(means, self._config.slow_shift).T)


@compiled
def _running_means(
    means: Ints, exponents: Ints, guard: int, memory_bits: int, weight: int, previous: int
) -> tuple[int, int]:
    """Replaces each block's sum in `means[1:]` [block, I or Q] by the mean up to that block.

    `exponents` are the bit lengths of the blocks' variations. `weight` is that of the mean, where
    the latest block has 1. It and the `previous` exponent are returned for the next call.
    """
    for n, exponent in enumerate(exponents):
        i, q = means[n + 1, 0] - means[n, 0], means[n + 1, 1] - means[n, 1]
        jumped = ((i ^ (i >> 63)) | (q ^ (q >> 63))) >> (guard + exponent + JUMP_BITS)
        power_step = min(2 * (exponent - previous), memory_bits)
        past = weight << power_step if power_step > 0 else weight >> min(-power_step, 63)
        weight, previous = 1 if jumped else min(past + 1, 1 << memory_bits), exponent
        shift = bit_length(weight) - 1
        means[n + 1, 0], means[n + 1, 1] = means[n, 0] + (i >> shift), means[n, 1] + (q >> shift)
    return weight, previous
