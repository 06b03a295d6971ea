"""The bit-true resampler."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.stream.format import SAMPLE, SAMPLE_BITS, SFO
from ofdmsync_golden.config.stream.resample import PHASE_BITS, WEIGHT_POINT, ResampleConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate

_POINT = SFO.point


class Resampler:
    def __init__(self, config: ResampleConfig) -> None:
        self._config, self._weights = config, config.weights.astype(np.int32)
        self._samples = np.zeros((2, 0), np.int32)
        self._first = 0
        """The number of the first of `_samples` in the recording."""
        self._time = 0
        """Of the next output's oldest tap, from that sample."""

    def push(self, samples: Ints) -> None:
        used = self._time >> _POINT
        self._samples = np.concatenate([self._samples[:, used:], samples], axis=1, dtype=np.int32)
        self._first, self._time = self._first + used, self._time - (used << _POINT)

    def has(self, count: int, sfo: int) -> bool:
        """Whether the samples for this request have come."""
        final = self._time + (count - 1) * ((1 << _POINT) - sfo)
        return bool((final >> _POINT) + self._config.taps <= self._samples.shape[1])

    def answer(self, count: int, sfo: int) -> tuple[Ints, int]:
        """The outputs, with zeros where the samples end, and the answer's `sample`."""
        config, step = self._config, (1 << _POINT) - sfo
        marked = self._time + (count - config.marked) * step >> _POINT - SAMPLE.point
        sample = marked + (self._first + config.delay << SAMPLE.point) & SAMPLE.high
        i, q = self._samples
        outputs = _interpolate(i, q, self._weights, self._time, step, count)
        sample *= self.has(count, sfo)
        self._time += count * step
        return outputs, sample


@compiled
def _interpolate(i: Ints, q: Ints, weights: Ints, time: int, step: int, count: int) -> Ints:
    outputs, taps = np.zeros((2, count), np.int64), weights.shape[1]
    for n in range(count):
        first = time >> _POINT
        if first + taps > len(i):
            break
        row = weights[(time >> _POINT - PHASE_BITS) & (1 << PHASE_BITS) - 1]
        near_i, near_q, x, y = i[first : first + taps], q[first : first + taps], 0, 0
        for tap in range(taps):
            x += row[tap] * near_i[tap]
            y += row[tap] * near_q[tap]
        outputs[0, n] = saturate(round_shift(x, WEIGHT_POINT), SAMPLE_BITS)
        outputs[1, n] = saturate(round_shift(y, WEIGHT_POINT), SAMPLE_BITS)
        time += step
    return outputs
