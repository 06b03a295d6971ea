"""The resampler: a polyphase interpolator, which gives each symbol's samples on request."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Port, complex_fields, count_field
from ofdmsync_golden.config.stream.format import SAMPLE, SAMPLE_BITS, SFO, StreamFormat
from ofdmsync_golden.design.stream.interpolator import fractional_delays

PHASE_BITS = SAMPLE.point
WEIGHT_BITS, WEIGHT_POINT = 16, 14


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
        """[phase, tap], with the oldest sample's first."""
        weights = fractional_delays(self.band, 1 << PHASE_BITS)
        return np.rint(weights * 2**WEIGHT_POINT).astype(np.int64)

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def lanes(self) -> int:
        return -(-self.taps // self.clocks_per_sample)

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
        pace = -(-self.taps // self.lanes)
        return Timing(clocks_per_sample=pace, latency=pace * (self.inputs[1]["count"].high + 2))
