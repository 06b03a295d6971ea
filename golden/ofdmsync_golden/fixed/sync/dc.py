"""The bit-true DC estimates, level and gain, batched over bursts."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.sync.dc import JUMP_BITS, MEMORY_BITS, DcConfig
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import bit_length
from ofdmsync_golden.sample_buffer import BlockSplitter, SampleBuffer


def preamble_dc(plan: DcConfig, part: SampleBuffer, samples: Ints) -> Ints:
    """One part of the DC before each known symbol at `samples`."""
    rising = np.arange(plan.length)
    total = part.rows(samples + plan.start, plan.length) @ np.minimum(rising, plan.length - rising)
    return round_shift(total, plan.window_shift)


class DcTracker:
    """The slow DC within one recording."""

    def __init__(self, plan: DcConfig) -> None:
        self._plan, self._blocks = plan, [BlockSplitter(plan.length, np.int64) for _ in "iq"]
        self._means, self._first = np.zeros((1, 2), np.int64), 0
        self._worth = self._octave = 0

    def push(self, samples: Pair) -> None:
        blocks, steps = np.stack(list(map(BlockSplitter.push, self._blocks, samples)), axis=-1)
        sums, activities = blocks.sum(1), (steps ^ (steps >> 63)).sum((1, 2))
        guard, self._first = self._plan.guard_bits, self._first + len(self._means) - 1
        self._means = np.concatenate([self._means[-1:], sums << guard])
        self._worth, self._octave = _blend(
            self._means, bit_length(activities), guard, self._worth, self._octave
        )

    def after(self, stops: Ints) -> Pair:
        """As it stood after each of `stops` samples, of which the last is in the latest push."""
        means = self._means[stops // self._plan.length - self._first]
        return Pair(*round_shift(means, self._plan.slow_shift).T)


@compiled
def _blend(means: Ints, octaves: Ints, guard: int, worth: int, before: int) -> tuple[int, int]:
    """Turns each block's sum into the mean so far, which is `worth` blocks like the latest."""
    for n, octave in enumerate(octaves):
        i, q = means[n + 1, 0] - means[n, 0], means[n + 1, 1] - means[n, 1]
        jumped = ((i ^ (i >> 63)) | (q ^ (q >> 63))) >> (guard + octave + JUMP_BITS)
        louder = min(2 * (octave - before), MEMORY_BITS)
        past = worth << louder if louder > 0 else worth >> min(-louder, 63)
        worth, before = 1 if jumped else min(past + 1, 1 << MEMORY_BITS), octave
        shift = bit_length(worth) - 1
        means[n + 1, 0], means[n + 1, 1] = means[n, 0] + (i >> shift), means[n, 1] + (q >> shift)
    return worth, before
