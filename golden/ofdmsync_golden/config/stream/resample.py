"""The resampler: a polyphase interpolator, which gives each symbol's samples on request."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.ports import Port, complex_fields, count_field
from ofdmsync_golden.config.stream.format import SAMPLE, SAMPLE_BITS, SFO, StreamFormat
from ofdmsync_golden.design.stream.interpolator import fractional_delays

PHASE_BITS = SAMPLE.point
WEIGHT_BITS, WEIGHT_POINT = 16, 14
RING_DEPTH = 512
"""Samples in one block RAM."""
RING_FILL = RING_DEPTH - 16
"""The ring takes no sample beyond so many, which spares those that are still being read."""

_CONTROL_CLOCKS = 8


@dataclass(frozen=True, kw_only=True)
class ResampleConfig(CoreConfig):
    """Each output lies 1 - `sfo` samples after the one before; the first, on sample taps/2 - 1.

    The top `PHASE_BITS` of its time's fraction pick a row of `weights`. A request is *cut* if it
    needs a sample past `last`. From there on its outputs are zero, and it ends the recording.
    """

    format: StreamFormat
    clocks_per_sample: int
    """The most that an output may take."""

    @property
    def band(self) -> float:
        """The highest frequency that it must pass, in cycles a sample."""
        format = self.format
        return float(abs(format.pilots.band).max() + format.max_cfo + 1) / format.size

    @cached_property
    def weights(self) -> Ints:
        """[phase, tap], with the oldest sample's first. The later phases mirror the earlier."""
        half = fractional_delays(self.band, 1 << PHASE_BITS)[: 1 << PHASE_BITS - 1]
        return np.rint(np.concatenate([half, half[::-1, ::-1]]) * 2**WEIGHT_POINT).astype(np.int64)

    @property
    def packed_weights(self) -> list[int]:
        """A word for each round and each of the earlier phases, with its lanes side by side."""
        spare = self.rounds * self.lanes - self.taps
        half = np.pad(self.weights[: 1 << PHASE_BITS - 1], ((0, 0), (0, spare)))
        rows = half.reshape(-1, self.rounds, self.lanes).swapaxes(0, 1).reshape(-1, self.lanes)
        codes = (rows % 2**WEIGHT_BITS).tolist()
        return [sum(code << WEIGHT_BITS * lane for lane, code in enumerate(row)) for row in codes]

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def lanes(self) -> int:
        return -(-self.taps // self.clocks_per_sample)

    @property
    def rounds(self) -> int:
        """Clocks for each output. The output times take three to advance."""
        return max(-(-self.taps // self.lanes), 3)

    @property
    def delay(self) -> int:
        """Samples from an output's oldest tap to the whole part of its time."""
        return self.taps // 2 - 1

    @property
    def sum_bits(self) -> int:
        return SAMPLE_BITS + int(abs(self.weights).sum(axis=1).max()).bit_length()

    @property
    def filter_stages(self) -> int:
        """Two for the address, two to read, a product, a tree of adders, a sum and saturation."""
        return 4 + MULTIPLY_STAGES + (self.lanes - 1).bit_length() + 2

    @property
    def slack(self) -> int:
        """Samples that may pile up, while there is no request or `resampled` stalls.

        Each output then wins back the clocks by which the input's pace exceeds `rounds`.
        """
        return RING_FILL - self.taps - 2

    @property
    def marked(self) -> int:
        """The answer has the time of the output so many before the request's end."""
        return self.format.size - self.format.centre

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        link = self.format.link
        count = count_field("count", 2 * (link.fft_size + max(link.prefixes)), "outputs to give")
        return Port("samples", complex_fields(SAMPLE_BITS)), Port("requests", (count, SFO))

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        ends = count_field("ends", 1, "the final word of a request; `last` is that of a cut one")
        return (
            Port("resampled", (*complex_fields(SAMPLE_BITS), ends)),
            Port("answers", (SAMPLE,), "after each request; if it was cut, 0 with `last`"),
        )

    @property
    def timing(self) -> Timing:
        """After `last` it empties the ring and completes the cut request."""
        outputs = RING_FILL + self.inputs[1]["count"].high
        requests = RING_FILL // self.format.size + 2
        closing = self.rounds * outputs + _CONTROL_CLOCKS * requests + self.filter_stages
        return Timing(clocks_per_sample=self.rounds + 1, burst_gap=closing, latency=closing)
